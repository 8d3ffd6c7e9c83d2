package model

import (
	"context"
	"time"
)

// Context is a context whose Err and Cancel are steps.
type Context struct {
	ended Word[int]
	done  chan struct{}
}

// NewContext returns a context that has not ended.
func NewContext() *Context { return &Context{done: make(chan struct{})} }

// Doomed returns a context that a task of its own cancels, so that the cancellation
// can land between any two steps.
func Doomed() *Context {
	c := NewContext()
	Go("cancel", c.end) // the switch to a new task is the only choice it needs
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

// Deadline implements context.Context. There is none.
func (*Context) Deadline() (time.Time, bool) { return time.Time{}, false }

// Value implements context.Context. There are none.
func (*Context) Value(any) any { return nil }
