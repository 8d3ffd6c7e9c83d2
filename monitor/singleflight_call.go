package monitor

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/proberen/proberen/internal/sys/race"
)

// A sharedCall is one call of the function of a [SingleFlight]: its context, and then its result.
// It is never reused, so a woken caller can read the result without a lock.
type sharedCall[V any] struct {
	// These never change.
	ctx       context.Context
	cancelCtx context.CancelFunc

	// The call's goroutine writes these before it wakes the callers.
	value    V
	err      error
	panicked *flightPanic
	shared   bool
}

var errFlightExited = errors.New("monitor: the function of a SingleFlight called runtime.Goexit")

// newSharedCall returns a call whose context has the values of first, but ends only on cancel.
// The context is not registered with first, so it leaks nothing if it is never cancelled.
func newSharedCall[V any](first context.Context) *sharedCall[V] {
	c := new(sharedCall[V])
	c.ctx, c.cancelCtx = context.WithCancel(context.WithoutCancel(first))
	race.Release(&c.ctx) // another caller may be the one to cancel it
	return c
}

// Error makes a finished call an error, because that is the type of a waiter's result. No user
// ever sees it as one.
func (*sharedCall[V]) Error() string { return "monitor: the shared call has finished" }

// cancel cancels the call's context. No queue lock may be held, because it wakes goroutines.
func (c *sharedCall[V]) cancel() {
	race.Acquire(&c.ctx)
	c.cancelCtx()
}

// publish makes the result ready for the given number of callers. If there are none it cancels
// the context. The last caller to leave usually does that, but not if the call finished before that
// caller had noticed its own cancellation.
func (c *sharedCall[V]) publish(callers int) {
	if callers == 0 {
		c.cancel()
	}
	c.shared = callers > 1
	race.Release(&c.err)
}

// result returns what Do returns, or panics if the function did.
func (c *sharedCall[V]) result() (v V, shared bool, err error) {
	race.Acquire(&c.err)
	if c.panicked != nil {
		panic(c.panicked)
	}
	return c.value, c.shared, c.err
}

// A flightPanic is what the callers panic with after the function has panicked. Their own stacks
// would not show where that happened, so it carries the function's.
type flightPanic struct {
	cause any
	stack []byte
}

// newFlightPanic must be called by a deferred function, while the panicking frames are still on
// the stack.
func newFlightPanic(cause any) *flightPanic { return &flightPanic{cause, debug.Stack()} }

func (p *flightPanic) Error() string {
	return fmt.Sprintf("monitor: the function of a SingleFlight panicked: %v\n\n%s", p.cause, p.stack)
}

// Unwrap returns the value of the original panic, if that is an error.
func (p *flightPanic) Unwrap() error {
	err, _ := p.cause.(error)
	return err
}
