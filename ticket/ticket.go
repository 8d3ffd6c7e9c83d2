// Package ticket provides the first-come, first-served lock (Reed and Kanodia,
// "Synchronization with Eventcounts and Sequencers", 1979).
//
// Use it when the order of service matters. While waiters are parked, a strict order
// costs a context switch for each acquisition, which monitor.Mutex avoids by letting
// newcomers in first.
package ticket

import (
	"context"

	"github.com/proberen/proberen/internal/engine/acquire"
	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// Mutex is a ticket lock. Each caller draws a number with one fetch-and-add, and
// numbers are served strictly in order: no waiter is ever passed. The next in
// line spins briefly and the others park. A cancelled waiter's number is skipped.
// Pick monitor.Mutex unless you need the order.
//
// In the terms of the Go memory model, each unlock is synchronized before the
// next successful lock. A Mutex belongs to no goroutine, is not re-entrant, and
// must not be copied after first use. The zero value is unlocked.
type Mutex struct {
	hook hook.Lock
	// The tickets in [serving, next) are outstanding, and the lowest of them holds the
	// lock. They would take centuries to wrap.
	next    atomic.Uint64
	serving waitq.State
	queue   queue // under the guard
}

// Tickets are even, which leaves a bit of serving free.
const (
	queued = 1 // the queue may not be empty, so an unlock must take the guard
	step   = 2
)

func (m *Mutex) draw() (ticket uint64) { return m.next.Add(step) - step }

// Lock waits for its turn and takes the lock.
func (m *Mutex) Lock() {
	m.hook.Acquiring(hook.Exclusive)
	if ticket := m.draw(); ticket != m.serving.Load() {
		_ = m.await(context.Background(), ticket)
	}
	m.hook.Acquired(hook.Exclusive, true)
}

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *Mutex) LockContext(ctx context.Context) error {
	take := func(ctx context.Context) error { return m.await(ctx, m.draw()) }
	return acquire.Wait(ctx, m.hook.Whole(), hook.Exclusive, take, func() { m.unlock() })
}

// TryLock takes the lock if nobody holds or awaits it, and reports whether it did.
func (m *Mutex) TryLock() bool {
	return acquire.Try(m.hook.Whole(), hook.Exclusive, func() bool {
		s := m.serving.Load()
		return m.next.Load() == s && m.next.CompareAndSwap(s, s+step)
	})
}

// await waits until ticket holds the lock.
func (m *Mutex) await(ctx context.Context, ticket uint64) error {
	look := func() backoff.Pace { return m.look(ticket) }
	if backoff.Of(m).Spin(look(), look) {
		return nil
	}
	w := waiters.Get(ctx)
	if !m.join(w, ticket) {
		waiters.Put(w)
	} else if err := m.sleep(ctx, w); err != nil {
		return err
	}
	backoff.Of(m).Resumed()
	return nil
}

// look has a waiter spin only if its ticket is the next.
func (m *Mutex) look(ticket uint64) backoff.Pace {
	s := m.serving.Load()
	if s == waitq.QueueLocked || s&^queued+step == ticket {
		return backoff.Watch
	}
	return backoff.WonOr(s&^queued == ticket, backoff.Park)
}

// join queues w, unless its turn has come.
func (m *Mutex) join(w *waiter, ticket uint64) (joined bool) {
	s := m.serving.Lock()
	for ticket < s&^queued { // a stray Unlock has ended its turn
		ticket = m.draw()
	}
	if ticket == s&^queued {
		m.serving.Unlock(s)
		return false
	}
	m.queue.join(w, ticket)
	m.serving.Unlock(s | queued)
	return true
}

func (m *Mutex) sleep(ctx context.Context, w *waiter) error {
	standsIn, wait := false, hook.Waiting(m, hook.KindMutex)
	err := w.Wait(ctx, func() bool {
		defer m.serving.Unlock(m.serving.Lock())
		if w.Claimed() {
			return false
		}
		standsIn = m.queue.leave(w, &m.next)
		return true
	})
	wait.End(err == nil)
	if !standsIn {
		waiters.Put(w)
	}
	return err
}

// Unlock passes the lock to the next in line, if there is one. It panics if the lock is
// not held.
func (m *Mutex) Unlock() {
	m.hook.Releasing(hook.Exclusive)
	if s := m.serving.Load(); s+step != m.next.Load() || !m.serving.CompareAndSwap(s, s+step) {
		backoff.YieldAfterUnlock(m, m.unlock())
	}
	hook.Released()
}

func (m *Mutex) unlock() backoff.HandOff {
	hook.Blame(m)
	if s := m.serving.Load(); s&queued == 0 && s < m.next.Load() {
		// Whoever is next has not parked, and will see its turn for itself.
		if m.serving.CompareAndSwap(s, s+step) {
			return backoff.ToSpinner
		}
	}
	s := m.serving.Lock()
	if s&^queued == m.next.Load() {
		m.serving.Unlock(s)
		panic("ticket: unlock of unlocked Mutex")
	}
	s, w := m.queue.serve(s&^queued + step)
	if !m.queue.Empty() {
		s |= queued
	}
	m.serving.Unlock(s)
	if w == nil {
		return backoff.ToNobody
	}
	w.Wake(nil)
	return backoff.ToSleeper
}
