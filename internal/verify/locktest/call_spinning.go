//go:build !model

package locktest

import (
	"context"
	"runtime"
	"testing"

	"github.com/proberen/proberen/internal/sys/atomic"
)

// startSpinning is Start for a call that spins and never parks, which synctest.Wait cannot wait
// for. The call counts as waiting once it has checked its context more often than a call that
// finds the lock free does.
func startSpinning(t *testing.T, f func(context.Context) error) *Call {
	t.Helper()
	const enoughChecks = 4
	ctx, cancel := context.WithCancel(t.Context())
	watched := &watchedContext{Context: ctx}
	c := launch(watched, t, f)
	c.cancel, c.spins = cancel, true
	for watched.checks.Load() < enoughChecks && !c.returned() {
		runtime.Gosched()
	}
	return c
}

type watchedContext struct {
	context.Context

	// checks counts the calls of Err. It is the library's atomic type, which the race detector
	// does not take for synchronization.
	checks atomic.Uint32
}

func (c *watchedContext) Err() error {
	c.checks.Add(1)
	return c.Context.Err()
}
