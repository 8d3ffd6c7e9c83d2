package monitor

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/waitq"
)

// Cond is a condition variable, in place of sync.Cond. Waiters are woken first
// come, first served, and never spuriously. A woken waiter competes for L like
// anyone else, so the condition may no longer hold by the time it returns: wait in
// a loop. A cancelled wait consumes no Signal.
//
// It is fastest on a [Mutex]. Pick [Monitor.When] to have the signalling done for you.
//
// In the terms of the Go memory model, a Signal or Broadcast is synchronized
// before the return of each wait that it ends. A Cond needs only L to be set, and
// must not be copied after first use.
type Cond struct {
	// L is held while the condition is read or changed.
	L sync.Locker

	// awaited says that someone waits, so that signalling nobody needs no guard. A
	// waiter sets it before it unlocks L.
	awaited atomic.Uint32
	guard   waitq.Guard
	// Both are under guard. A waiter joins the crowd only while the queue is empty,
	// so all of the crowd came before any of the queue.
	crowd waitq.Crowd
	queue waitq.Queue[struct{}]
}

// NewCond returns a condition variable on l.
func NewCond(l sync.Locker) *Cond { return &Cond{L: l} }

// Wait unlocks L and sleeps, in one step, until a Signal or Broadcast wakes it. It
// locks L again before it returns. The caller must hold L.
//
// If L.Unlock panics, a wake-up that had already picked the caller goes to the next
// waiter instead, which may have come after it.
func (c *Cond) Wait() {
	if m := c.joinCrowd(); m != nil {
		c.crowd.Sleep((*crowdExit)(c))
		m.Lock()
		return
	}
	w := c.join(nil)
	w.Sleep((*condExit)(c))
	plainWaiters.Put(w)
	c.L.Lock()
}

// joinCrowd locks the guard and returns L, if the caller may sleep in the crowd. That
// needs a lock that is sure not to panic.
func (c *Cond) joinCrowd() *Mutex {
	m, ok := c.L.(*Mutex)
	if !ok || !held(m.state.Load()) {
		return nil
	}
	c.guard.Lock()
	if !c.queue.Empty() {
		c.guard.Unlock()
		return nil
	}
	if c.crowd.Empty() {
		atomic.StoreRelease(&c.awaited, 1)
	}
	c.crowd.Join()
	return m
}

// crowdExit is what a waiter lets go of as it falls asleep in the crowd.
type crowdExit Cond

func (exit *crowdExit) Unlock() {
	exit.guard.Unlock()
	// If the lock is no longer held, the caller's misuse has raced its holder and
	// goes unreported.
	if m, ok := exit.L.(*Mutex); ok && !m.state.CompareAndSwap(locked, 0) {
		m.unlockIfHeld()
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
	err := w.WaitLeaving(ctx, &c.guard, (*condExit)(c), func() { c.withdraw(w) })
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
	atomic.StoreRelease(&c.awaited, 1)
	return w
}

// condExit is what a waiter lets go of as it falls asleep in the queue.
type condExit Cond

func (exit *condExit) Unlock() {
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
	if c.queue.Empty() && c.crowd.Empty() {
		atomic.StoreRelease(&c.awaited, 0)
	}
	c.guard.Unlock()
}

// Signal wakes the longest waiter, if there is one. The caller need not hold L.
func (c *Cond) Signal() {
	if c.awaited.Load() != 0 {
		c.signal()
	}
}

// Broadcast wakes all who are waiting now. The caller need not hold L.
func (c *Cond) Broadcast() {
	if c.awaited.Load() != 0 {
		c.broadcast()
	}
}

func (c *Cond) signal() {
	c.guard.Lock()
	if c.crowd.Empty() {
		c.wakeAndUnlock(false)
		return
	}
	c.crowd.WakeFirst()
	c.unlockGuard()
}

func (c *Cond) broadcast() {
	c.guard.Lock()
	c.crowd.WakeAll()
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
