package semaphore

import "context"

// Binary is a semaphore whose value is 0 or 1: it keeps one signal, and further
// ones merge with it. Waiters are served first come, first served. A cancelled
// wait consumes no signal.
//
// Pick [Counting] if every signal must count, and a mutex for mutual exclusion: a
// Binary cannot notice a Signal too many.
//
// The zero value is a semaphore at 0.
type Binary struct{ permits permits }

// NewBinary returns a semaphore at 1 if available, and otherwise at 0.
func NewBinary(available bool) *Binary {
	s := new(Binary)
	if available {
		s.permits.state.Store(1)
	}
	return s
}

// Wait waits until the value is 1, and sets it to 0.
func (s *Binary) Wait() { _ = s.permits.wait(context.Background()) }

// WaitContext is Wait, but returns ctx.Err(), having taken nothing, once ctx ends.
func (s *Binary) WaitContext(ctx context.Context) error { return s.permits.wait(ctx) }

// TryWait sets the value to 0 if it is 1, and reports whether it did.
func (s *Binary) TryWait() bool { return s.permits.tryWait() }

// Signal lets the longest waiter through, or sets the value to 1.
func (s *Binary) Signal() { s.permits.signal(1) }
