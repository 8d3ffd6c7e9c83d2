package waitq

import "github.com/proberen/proberen/internal/atomic"

// Crowd takes the place of a Queue for goroutines that cannot be cancelled and are
// woken together, so that they need no Waiter each.
//
// Every method needs the owner's guard. That includes WakeAll, which could otherwise
// catch those who join later. The zero value is empty.
type Crowd struct {
	hall     atomic.Hall
	occupied bool
}

// Empty reports whether nobody is in the crowd.
func (c *Crowd) Empty() bool { return !c.occupied }

// Join comes just before Sleep, and is apart from it so that Sleep inlines.
func (c *Crowd) Join(g *Guard) {
	c.hall.Open((*exit)(g))
	c.occupied = true
}

// Sleep unlocks the guard and sleeps until WakeAll.
func (c *Crowd) Sleep() { c.hall.Park() }

// WakeAll wakes everyone.
func (c *Crowd) WakeAll() {
	if c.occupied {
		c.occupied = false
		c.hall.UnparkAll()
	}
}

// exit is a Guard as a door that a woken goroutine does not lock again.
type exit Guard

func (*exit) Lock()     {}
func (e *exit) Unlock() { (*Guard)(e).Unlock() }
