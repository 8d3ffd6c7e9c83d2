package atomic

import (
	"sync"

	"github.com/proberen/proberen/internal/race"
)

// hall is where any number of goroutines sleep, with no way to leave early. It is a
// sync.Cond whose wake-ups the race detector sees.
type hall struct {
	cond sync.Cond
	self *hall // where it was opened
}

// Open gives the hall its door, unless it has one. It needs that door. A copy starts
// afresh, because sync.Cond would panic in Park and leave the door locked.
func (h *hall) Open(door sync.Locker) {
	if h.self != h {
		*h = hall{cond: sync.Cond{L: door}, self: h}
	}
}

// Park takes a place, unlocks the door, sleeps until it is woken and locks the door.
// Taking the place is an atomic read-modify-write.
func (h *hall) Park() {
	h.cond.Wait()
	if race.Enabled {
		race.Acquire(h)
	}
}

// UnparkFirst wakes whoever took its place first. sync.Cond does not promise that
// order, but keeps it, and the tests of monitor.Cond would fail if it stopped.
func (h *hall) UnparkFirst() {
	race.Release(h)
	h.cond.Signal()
}

// UnparkAll wakes all who have a place.
func (h *hall) UnparkAll() {
	race.Release(h)
	h.cond.Broadcast()
}

// IsStandardMutex reports whether l is one of the standard library's exclusive locks.
// A stray Unlock of those ends the process, so it never leaves anything to clean up.
func IsStandardMutex(l sync.Locker) bool {
	switch l := l.(type) {
	case *sync.Mutex:
		return l != nil
	case *sync.RWMutex:
		return l != nil
	default:
		return false
	}
}
