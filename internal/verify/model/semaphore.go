package model

// Semaphore is an ideal first-come, first-served semaphore, each operation on which
// is one step. It is for programs that take semaphores as given.
type Semaphore struct {
	// Value is the number of permits or, if it is negative, minus the number of waiters.
	Value int
	// Binary makes a Signal at 1 change nothing.
	Binary bool

	queued, woken int // how many tasks have ever slept here, and how many have been woken
}

// Wait takes one from the value, and sleeps if that leaves it below zero.
func (s *Semaphore) Wait() {
	Step("wait")
	if s.Value--; s.Value < 0 {
		place := s.queued
		s.queued++
		Sleep("sleep", func() bool { return s.woken > place })
	}
}

// Signal adds one to the value, and wakes the longest sleeper.
func (s *Semaphore) Signal() {
	Step("signal")
	if s.Value < 0 {
		s.woken++
	}
	if !s.Binary || s.Value < 1 {
		s.Value++
	}
}
