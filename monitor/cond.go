package monitor

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/inline"
	"github.com/proberen/proberen/internal/waitq"
)

// Cond is a condition variable, in place of sync.Cond. Waiters are woken first
// come, first served, and never spuriously. A woken waiter competes for L like
// anyone else, so the condition may no longer hold by the time it returns: wait in
// a loop. A cancelled wait consumes no Signal.
//
// It is fastest on a [Mutex] or a sync.Mutex. Pick [Monitor.When] to have the
// signalling done for you.
//
// In the terms of the Go memory model, a Signal or Broadcast is synchronized
// before the return of each wait that it ends. A Cond needs only L to be set, and
// must not be copied after first use.
type Cond struct {
	// L is held while the condition is read or changed. It must not be set while
	// anyone waits.
	L sync.Locker

	// A waiter joins the line only while the queue is empty, so all of the line came
	// before any of the queue. L is the line's door.
	line  waitq.Line
	guard waitq.Guard
	// queued says that the queue is not empty, so that signalling nobody needs no
	// guard. It changes under the guard, and a waiter sets it before it unlocks L.
	queued atomic.Uint32
	queue  waitq.Queue[struct{}] // under guard
}

// NewCond returns a condition variable on l.
func NewCond(l sync.Locker) *Cond { return &Cond{L: l} }

// Wait unlocks L and sleeps, in one step, until a Signal or Broadcast wakes it. It
// locks L again before it returns. The caller must hold L.
//
// If L.Unlock panics, a wake-up that had already picked the caller goes to the next
// waiter instead, which may have come after it.
func (c *Cond) Wait() {
	// Each stack frame that spans a sleep costs a mispredicted return.
	inline.Do(func() {
		if c.claimDoor() {
			c.line.Join((*lineDoor)(c)).Park()
		} else {
			c.waitInQueue()
		}
	})
}

func (c *Cond) waitInQueue() {
	w := c.join(nil)
	w.Sleep((*queueExit)(c))
	plainWaiters.Put(w)
	c.L.Lock()
}

// claimDoor reports whether the caller is to join the line. Nobody may be queued, and the
// door must admit the caller alone even if L is misused. A Mutex is sealed for that, if it
// has no waiters of its own; a standard mutex answers misuse by ending the process.
func (c *Cond) claimDoor() bool {
	if c.queued.Load() != 0 {
		return false
	}
	if m, ok := c.L.(*Mutex); ok {
		return m.seal()
	}
	return atomic.IsStandardMutex(c.L)
}

// lineDoor is L, as the door of the line.
type lineDoor Cond

func (d *lineDoor) Lock() {
	if m, ok := d.L.(*Mutex); ok {
		m.Lock()
	} else {
		d.L.Lock()
	}
}

func (d *lineDoor) Unlock() {
	d.line.Count()
	if m, ok := d.L.(*Mutex); ok {
		m.unlockSealed()
	} else {
		d.L.Unlock()
	}
}

// WaitContext is Wait, but returns ctx.Err() if ctx ends before it is signalled.
// It holds L on return, error or not, so it can return late if L is busy. If ctx
// has already ended it returns at once, without unlocking L.
func (c *Cond) WaitContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	w := c.join(ctx.Done())
	err := w.WaitLeaving(ctx, &c.guard, (*queueExit)(c), func() { c.withdraw(w) })
	plainWaiters.Put(w)
	c.L.Lock()
	return err
}

// join locks the guard and queues the caller.
func (c *Cond) join(done <-chan struct{}) *waitq.Waiter[struct{}] {
	if c.L == nil {
		panic("monitor: wait on a Cond whose L is nil")
	}
	w := plainWaiters.Get(done)
	c.guard.Lock()
	c.queue.PushBack(w)
	c.queued.Store(1) // not StoreRelease: L.Unlock may look at what a signaller wrote
	return w
}

// queueExit is what a waiter lets go of as it falls asleep in the queue.
type queueExit Cond

func (exit *queueExit) Unlock() {
	c := (*Cond)(exit)
	w, unlocked := c.queue.Back(), false
	c.guard.Unlock()
	defer func() {
		if !unlocked {
			c.disown(w)
		}
	}()
	c.L.Unlock()
	unlocked = true
}

// disown cleans up after L.Unlock has panicked, most likely because L was not
// held. w is half parked, so it is not recycled.
func (c *Cond) disown(w *waitq.Waiter[struct{}]) {
	c.guard.Lock()
	if !w.Claimed() {
		c.withdraw(w)
		return
	}
	picked := !w.Refused()
	c.guard.Unlock()
	if picked {
		c.Signal() // the one that picked w may have been meant for a real waiter
	}
}

func (c *Cond) withdraw(w *waitq.Waiter[struct{}]) {
	c.queue.Remove(w)
	c.unlockGuard()
}

func (c *Cond) unlockGuard() {
	if c.queue.Empty() {
		atomic.StoreRelease(&c.queued, 0)
	}
	c.guard.Unlock()
}

// Signal wakes the longest waiter, if there is one. The caller need not hold L.
func (c *Cond) Signal() { c.ifAwaited((*Cond).signal) }

// Broadcast wakes all who are waiting now. The caller need not hold L.
func (c *Cond) Broadcast() { c.ifAwaited((*Cond).broadcast) }

// ifAwaited calls wake unless, at some moment of the call, nobody was waiting. A
// waiter that moves in between the two looks, as the queue empties, marks such a moment.
func (c *Cond) ifAwaited(wake func(*Cond)) {
	if !c.line.Empty() || c.queued.Load() != 0 {
		wake(c)
	}
}

func (c *Cond) signal() {
	c.guard.Lock()
	if c.line.Empty() {
		c.wakeAndUnlock(false)
		return
	}
	c.line.WakeFirst()
	c.guard.Unlock()
}

func (c *Cond) broadcast() {
	c.guard.Lock()
	c.line.WakeAll()
	c.wakeAndUnlock(true)
}

// wakeAndUnlock wakes the first of the queue that has not given up, or all of it.
func (c *Cond) wakeAndUnlock(all bool) {
	var woken waitq.Batch[struct{}]
	for !c.queue.Empty() {
		w := c.queue.Pop()
		if w.Abandoned() {
			woken.Add(w, waitq.ErrAbandoned)
			continue
		}
		woken.Add(w, nil)
		if !all {
			break
		}
	}
	c.unlockGuard()
	woken.Wake()
}
