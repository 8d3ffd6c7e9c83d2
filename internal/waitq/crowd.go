package waitq

import "github.com/proberen/proberen/internal/atomic"

// Crowd takes the place of a Queue for goroutines that cannot be cancelled. Nobody
// leaves from the middle, so they need no Waiter each.
//
// Every method needs the owner's guard. That includes the wake-ups, which could
// otherwise catch those who join later. The zero value is empty.
type Crowd struct {
	parker atomic.Parker
	armed  bool
	size   int
}

// Empty reports whether nobody is in the crowd.
func (c *Crowd) Empty() bool { return c.size == 0 }

// Join comes just before Sleep, and is apart from it so that Sleep inlines.
func (c *Crowd) Join() {
	if !c.armed {
		c.armed = true
		c.parker.Arm(nil)
	}
	c.size++
}

// Sleep unlocks held and sleeps until it is woken. held.Unlock must unlock the guard,
// and must not panic: there is no way out of a crowd.
func (c *Crowd) Sleep(held atomic.Unlocker) { c.parker.Park(held) }

// WakeFirst wakes the longest sleeper of a crowd that is not empty.
func (c *Crowd) WakeFirst() {
	c.size--
	c.parker.Unpark()
}

// WakeAll wakes everyone.
func (c *Crowd) WakeAll() {
	if c.size > 0 {
		c.size = 0
		c.parker.UnparkAll()
	}
}
