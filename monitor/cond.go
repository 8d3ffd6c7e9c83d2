package monitor

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/internal/sys/race"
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

	// A wait is plain only while the queue is empty, so the plain ones are the oldest.
	state      waitq.State // onePlain for each of those, plus queued if the queue is not empty
	plainWaits atomic.Pointer[plainWaits]
	queue      waitq.Queue[signal] // under the guard
}

const onePlain = 2 * queued

// signal is whether a Signal has picked the waiter.
type signal bool

var condWaiters waitq.Pool[signal]

// NewCond returns a condition variable on l.
func NewCond(l sync.Locker) *Cond { return &Cond{L: l} }

// Wait unlocks L and sleeps, in one step, until a Signal or Broadcast wakes it. It
// locks L again before it returns. The caller must hold L.
//
// If L.Unlock panics, a Signal that had already picked the caller goes to the next
// waiter instead, which may have come after it.
func (c *Cond) Wait() {
	if l, p := c.L, c.plain(); p != nil {
		p.Park()
		l.Lock()
	} else {
		_ = c.WaitContext(context.Background())
	}
}

// WaitContext is Wait, but returns ctx.Err() if ctx ends before it is signalled.
// It holds L on return, error or not, so it can return late if L is busy. If ctx
// has already ended it returns at once, without unlocking L.
func (c *Cond) WaitContext(ctx context.Context) error {
	if err := machine.Err(ctx); err != nil {
		return err
	}
	w, l := c.join(ctx)
	err := w.Wait(ctx, func() bool { return c.withdraw(w) })
	race.Acquire(w)
	condWaiters.Put(w)
	l.Lock()
	return err
}

// join queues the caller, and then unlocks L, which it returns: once the caller has been
// woken, c may be destroyed.
func (c *Cond) join(ctx context.Context) (*waitq.Waiter[signal], sync.Locker) {
	hook.Step()
	l := c.L
	if l == nil {
		panic("monitor: wait on a Cond whose L is nil")
	}
	hook.Relocking(l)
	w := condWaiters.Get(ctx)
	s := c.state.Lock()
	c.queue.PushBack(w)
	c.unlockGuard(s)
	unlocked := false
	defer func() {
		if !unlocked {
			c.disown(w)
		}
	}()
	if m, ok := l.(*Mutex); ok {
		m.unlockToWait()
	} else {
		l.Unlock()
	}
	unlocked = true
	return w, l
}

// disown cleans up after L.Unlock has panicked, most likely because L was not held.
//
//go:norace
func (c *Cond) disown(w *waitq.Waiter[signal]) {
	if !c.withdraw(w) {
		_ = w.Wait(context.Background(), func() bool { return false })
		if w.Data {
			c.Signal() // the one that picked w may have been meant for a real waiter
		}
	}
}

func (c *Cond) withdraw(w *waitq.Waiter[signal]) bool {
	defer c.unlockGuard(c.state.Lock())
	return c.queue.Cancel(w)
}

func (c *Cond) unlockGuard(s uint64) {
	if s &^= queued; !c.queue.Empty() {
		s |= queued
	}
	c.state.Unlock(s)
}

// Signal wakes the longest waiter, if there is one. The caller need not hold L.
func (c *Cond) Signal() {
	if hook.On || c.state.Load() != 0 {
		c.wake(true)
	}
}

// Broadcast wakes all who are waiting now. The caller need not hold L.
func (c *Cond) Broadcast() {
	if hook.On || c.state.Load() != 0 {
		c.wake(false)
	}
}

// wake wakes the waiters that have not given up, or only the first of them.
//
//go:norace
func (c *Cond) wake(one signal) {
	hook.Step()
	s, plain := c.state.Load(), c.plainWaits.Load()
	if bool(one) && s >= onePlain && s != waitq.QueueLocked && c.state.CompareAndSwap(s, s-onePlain) {
		plain.Wake(1)
		return
	}
	s = c.state.Lock()
	plain, plains := c.plainWaits.Load(), s/onePlain
	if one {
		plains = min(plains, 1)
	}
	var woken waitq.Batch[signal]
	for done := bool(one) && plains == 1; !done && !c.queue.Empty(); {
		if w := c.queue.Pop(); woken.Serve(w, nil) {
			race.Release(w)
			w.Data, done = one, bool(one)
		}
	}
	woken.WakeWith(plain.sleepers(), plains, func() { c.unlockGuard(s - plains*onePlain) })
	hook.Released()
}
