package semaphore

import (
	"context"
	"math"
)

// Counting is a semaphore for signalling between goroutines, where one calls Signal and another
// calls Wait. Pick it when every signal must count. It is Dijkstra's semaphore ("Cooperating
// Sequential Processes", 1965).
//
// Every Signal lets exactly one Wait through, now or later, and waiters are served first come,
// first served. [Counting.WaitContext] can be cancelled, and a cancelled wait consumes no signal.
//
// Pick [Weighted] to bound the use of a resource, because it catches a release too many.
//
// The zero value is a semaphore at 0. A Counting must not be copied after first use.
type Counting struct{ permits permits }

// NewCounting returns a semaphore with the given value. It panics if value is negative.
func NewCounting(value int) *Counting {
	checkValue(value)
	s := new(Counting)
	s.permits.state.Store(uint64(value))
	return s
}

// Wait waits until the value is positive, and takes one from it. It cannot be cancelled;
// WaitContext can.
func (s *Counting) Wait() { _ = s.permits.wait(context.Background()) }

// WaitContext is like Wait, but if ctx ends first, it returns ctx.Err() and consumes no signal.
func (s *Counting) WaitContext(ctx context.Context) error { return s.permits.wait(ctx) }

// TryWait takes one from the value if it is positive, and reports whether it did. It never waits.
func (s *Counting) TryWait() bool { return s.permits.tryWait() }

// Signal lets the longest waiter through. If nobody is waiting, it adds one to the value, and
// panics if that would exceed math.MaxInt.
func (s *Counting) Signal() {
	if !s.permits.signal(math.MaxInt) {
		panic(overflowMessage)
	}
}

// Value returns how many waits would succeed at once. If goroutines are waiting, it returns minus
// their number instead.
func (s *Counting) Value() int { return s.permits.value() }

const overflowMessage = "semaphore: Signal would overflow the value"

func checkValue(value int) {
	if value < 0 {
		panic("semaphore: negative initial value")
	}
}
