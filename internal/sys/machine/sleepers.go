package machine

import "sync"

// sleepers is where any number of goroutines sleep in order, with no way to leave early.
// sync.Cond does not promise that order, but keeps it. monitor.Cond and barrier.Barrier rest
// on that, and the tests of the first would fail if it stopped.
type sleepers struct{ cond sync.Cond }

// Init sets the Locker that Park calls.
func (s *sleepers) Init(l sync.Locker) { s.cond.L = l }

// Park takes a place, calls Unlock, sleeps until it is woken and calls Lock.
func (s *sleepers) Park() { s.cond.Wait() }

// Unpark wakes whoever took its place first. Somebody must have one, and calls must not
// overlap. Signal reads how many have waited and then how many were woken, and does nothing if
// they are equal: a new waiter and a second Signal in between would cancel the first.
func (s *sleepers) Unpark() { s.cond.Signal() }
