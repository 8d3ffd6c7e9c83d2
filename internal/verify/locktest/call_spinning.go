//go:build !model

package locktest

import (
	"context"
	"runtime"
	"testing"

	"github.com/proberen/proberen/internal/sys/atomic"
)

// startSpinning is Start for a call that never parks. It counts as waiting once it
// has looked at its context more often than a call that goes straight in does.
func startSpinning(t *testing.T, f func(context.Context) error) *Call {
	t.Helper()
	const enoughLooks = 4
	ctx, cancel := context.WithCancel(t.Context())
	watched := &watchedContext{Context: ctx}
	c := launch(watched, t, f)
	c.cancel, c.spins = cancel, true
	for watched.looks.Load() < enoughLooks && !c.returned() {
		runtime.Gosched()
	}
	return c
}

type watchedContext struct {
	context.Context

	looks atomic.Uint32 // the library's kind, which orders nothing for the race detector
}

func (c *watchedContext) Err() error {
	c.looks.Add(1)
	return c.Context.Err()
}
