package semaphore

import (
	"context"
	"math"
)

// Counting is Dijkstra's semaphore ("Cooperating Sequential Processes", 1965).
// Every Signal lets exactly one Wait through, now or later, and waiters are served
// first come, first served. A cancelled wait consumes no signal.
//
// Pick [Weighted] to bound the use of a resource: it catches a release too many.
//
// The zero value is a semaphore at 0.
type Counting struct{ permits permits }

// NewCounting returns a semaphore at value. It panics if value is negative.
func NewCounting(value int) *Counting {
	checkValue(value)
	s := new(Counting)
	s.permits.state.Store(uint64(value))
	return s
}

// Wait takes one from the value, waiting until that is possible.
func (s *Counting) Wait() { _ = s.permits.wait(context.Background()) }

// WaitContext is Wait, but returns ctx.Err(), having taken nothing, once ctx ends.
func (s *Counting) WaitContext(ctx context.Context) error { return s.permits.wait(ctx) }

// TryWait takes one from the value if it is positive, and reports whether it did.
func (s *Counting) TryWait() bool { return s.permits.tryWait() }

// Signal lets the longest waiter through, or adds one to the value. It panics if
// that would exceed math.MaxInt.
func (s *Counting) Signal() {
	if !s.permits.signal(math.MaxInt) {
		panic(overflowMessage)
	}
}

// Value returns how many waits would succeed at once or, if it is below zero,
// minus the number of waiters.
func (s *Counting) Value() int { return s.permits.value() }

const overflowMessage = "semaphore: Signal would overflow the value"

func checkValue(value int) {
	if value < 0 {
		panic("semaphore: negative initial value")
	}
}
