package waitq

import "github.com/proberen/proberen/internal/atomic"

// Crowd takes the place of a Queue for goroutines that cannot be cancelled and are
// always woken all together. They need no Waiter each, and share one wake-up. Every
// method needs the owner's guard. The zero value is empty.
type Crowd struct {
	parker   atomic.Parker
	occupied bool
	next     Receipt // for those who are sleeping now
}

// A Receipt tells a member of a Crowd how it was woken, however late it asks.
//
// Successive wake-ups share one record until one of them fails, so only a failure
// allocates.
type Receipt struct {
	wakeUp uint64         // counted from 1
	failed *atomic.Uint64 // the wake-up that failed, or 0
}

// Failed reports whether the wake-up was a failure. It needs no guard.
func (r Receipt) Failed() bool { return r.failed.Load() == r.wakeUp }

// Join comes just before Sleep, and is apart from it so that Sleep inlines.
func (c *Crowd) Join() Receipt {
	if c.next.failed == nil {
		c.parker.Arm(nil)
		c.next = Receipt{wakeUp: 1, failed: new(atomic.Uint64)}
	}
	c.occupied = true
	return c.next
}

// Sleep unlocks g and sleeps until Wake.
func (c *Crowd) Sleep(g *Guard) { c.parker.Park(g) }

// Wake wakes everyone. Unlike other wake-ups it is made under the guard, or it could
// catch those who join for the next.
func (c *Crowd) Wake(failed bool) {
	if !c.occupied {
		return
	}
	if failed {
		c.next.failed.Store(c.next.wakeUp)
		c.next.failed = new(atomic.Uint64)
	}
	c.occupied = false
	c.next.wakeUp++
	c.parker.Unpark()
}
