package model

import (
	"context"
	"time"
)

// Context is a context for programs under the model checker. Its Err and Cancel are steps, so
// other tasks can run just before either.
type Context struct {
	ended Word[int]
	done  chan struct{}
}

// NewContext returns a context that has not ended.
func NewContext() *Context { return &Context{done: make(chan struct{})} }

// Doomed returns a context that will be cancelled by a new task, so that the search tries the
// cancellation between any two steps of the other tasks.
func Doomed() *Context {
	c := NewContext()
	// This calls end, not Cancel. The search already chooses when the new task starts, so a step
	// before the cancellation would only repeat schedules.
	Go("cancel", c.end)
	return c
}

// Cancel ends the context. It must be called at most once.
func (c *Context) Cancel() {
	active.reschedule()
	c.end()
}

func (c *Context) end() {
	active.record("cancel")
	c.ended.bits.Store(1)
	close(c.done)
}

// Ended reports whether the context has ended, without taking a step.
func (c *Context) Ended() bool { return c.ended.bits.Load() != 0 }

// Err implements context.Context.
func (c *Context) Err() error {
	if c.ended.Load() != 0 {
		return context.Canceled
	}
	return nil
}

// Done implements context.Context.
func (c *Context) Done() <-chan struct{} { return c.done }

// Deadline implements context.Context. A Context has no deadline.
func (*Context) Deadline() (time.Time, bool) { return time.Time{}, false }

// Value implements context.Context. A Context has no values.
func (*Context) Value(any) any { return nil }
