package locktest

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
)

// Call is a blocking call that is under way on a goroutine of its own, in a
// synctest bubble.
type Call struct {
	t      *testing.T
	cancel context.CancelFunc
	done   chan struct{}
	err    error
	spins  bool
}

// Start calls f on a new goroutine, with a new context that [Call.Cancel] cancels. It returns
// once f has parked or returned.
func Start(t *testing.T, f func(context.Context) error) *Call {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	c := launch(ctx, t, f)
	c.cancel = cancel
	synctest.Wait()
	return c
}

// StartUncancellable is [Start] for an uncancellable call.
func StartUncancellable(t *testing.T, f func()) *Call {
	t.Helper()
	return Start(t, func(context.Context) error { f(); return nil })
}

func launch(ctx context.Context, t *testing.T, f func(context.Context) error) *Call {
	t.Helper()
	c := &Call{t: t, done: make(chan struct{})}
	go func() {
		defer close(c.done)
		c.err = f(ctx)
	}()
	return c
}

func (c *Call) returned() bool {
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}

// Returned waits until every other goroutine in the bubble is blocked, and then reports whether
// the call has returned. For a call that spins, it does not wait.
func (c *Call) Returned() bool {
	if !c.spins {
		synctest.Wait()
	}
	return c.returned()
}

// Waits requires that the call has not returned.
func (c *Call) Waits() *Call {
	c.t.Helper()
	require.False(c.t, c.Returned(), "the call should still be waiting")
	return c
}

// Err requires that the call returns without any further action by the test, and returns its
// error.
func (c *Call) Err() error {
	c.t.Helper()
	if !c.spins {
		require.True(c.t, c.Returned(), "the call should have returned")
	}
	<-c.done
	return c.err
}

// Succeeds requires that the call returns nil.
func (c *Call) Succeeds() {
	c.t.Helper()
	require.NoError(c.t, c.Err())
}

// Fails requires that the call returns exactly want.
func (c *Call) Fails(want error) {
	c.t.Helper()
	Exactly(c.t, want, c.Err())
}

// Cancel ends the call's context, and does not wait for it to notice.
func (c *Call) Cancel() { c.cancel() }

// IsCancelled cancels the call, and requires that it returns context.Canceled.
func (c *Call) IsCancelled() {
	c.t.Helper()
	c.cancel()
	c.Fails(context.Canceled)
}
