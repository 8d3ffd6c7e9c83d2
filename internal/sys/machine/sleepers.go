package machine

import "sync"

// sleepers lets any number of goroutines sleep, and wakes them in the order in which they came.
// They cannot leave early. sync.Cond does not promise that order, but it keeps it. monitor.Cond
// relies on that, and its tests would fail if it changed.
type sleepers struct{ cond sync.Cond }

// Init sets the Locker that Park calls.
func (s *sleepers) Init(l sync.Locker) { s.cond.L = l }

// Park takes the next place in the order, calls the Locker's Unlock, sleeps until it is woken, and
// calls the Locker's Lock.
func (s *sleepers) Park() { s.cond.Wait() }

// Unpark wakes the goroutine that took its place first. There must be one.
//
// Calls must not overlap, or a wake-up can be lost. Signal reads how many goroutines have waited,
// then reads how many have been woken, and does nothing if the two are equal. A new waiter and a
// second Signal between those two reads make them equal, so that two calls wake only one goroutine.
func (s *sleepers) Unpark() { s.cond.Signal() }
