package semaphore

import "context"

// Binary is a semaphore whose value is 0 or 1. Pick it to tell a goroutine that something has
// happened, when it does not matter how often: it keeps one signal, and further signals merge with
// that.
//
// Waiters are served first come, first served. [Binary.WaitContext] can be cancelled, and a
// cancelled wait consumes no signal.
//
// Pick [Counting] if every signal must count. Pick a mutex for mutual exclusion, because a Binary
// cannot notice a Signal too many.
//
// The zero value is a semaphore at 0. A Binary must not be copied after first use.
type Binary struct{ permits permits }

// NewBinary returns a semaphore at 1 if available is true, and otherwise at 0.
func NewBinary(available bool) *Binary {
	s := new(Binary)
	if available {
		s.permits.state.Store(1)
	}
	return s
}

// Wait waits until the value is 1, and sets it to 0. It cannot be cancelled; WaitContext can.
func (s *Binary) Wait() { _ = s.permits.wait(context.Background()) }

// WaitContext is like Wait, but if ctx ends first, it returns ctx.Err() and consumes no signal.
func (s *Binary) WaitContext(ctx context.Context) error { return s.permits.wait(ctx) }

// TryWait sets the value to 0 if it is 1, and reports whether it did. It never waits.
func (s *Binary) TryWait() bool { return s.permits.tryWait() }

// Signal lets the longest waiter through. If nobody is waiting, it sets the value to 1.
func (s *Binary) Signal() { s.permits.signal(1) }
