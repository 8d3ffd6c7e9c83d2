package rwlock

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
)

// This file is the waiter's side of the slow path: it spins, queues, parks, and may be cancelled.
// The other side is in admit.go.

// A request is what a queued waiter wants. The queue lock protects it.
type request struct {
	policy   *policy // a reader's policy; nil for a writer
	upgrader bool    // the waiter is in Upgrade
	arrival  uint64  // higher than that of every waiter already queued; 0 for an upgrader
}

type (
	waiter  = waitq.Waiter[request]
	wakeups = waitq.Batch[request]
)

var waiters waitq.Pool[request]

// spin tries for a few microseconds to take the lock, and reports whether it did. add is what
// taking it adds to the state: reader or writer. The lock can be taken while none of the bits in
// stoppedBy is set. If it cannot, and a bit in parkIf is set, spin stops at once.
func (m *core) spin(add, stoppedBy, parkIf uint64) (added bool) {
	try := func() backoff.Pace {
		switch s := m.state.Load(); {
		case s&stoppedBy == 0:
			return backoff.WonOr(m.state.CompareAndSwap(s, s+add), backoff.LostRace)
		case s&parkIf == 0:
			return backoff.BackOff
		}
		return backoff.Park
	}
	return backoff.Of(m).Spin(try(), try)
}

// wait queues a reader, a writer or an upgrader, and returns nil once it has been granted the
// lock. It returns the context's error if ctx ends first.
//
//go:norace
func (m *core) wait(ctx context.Context, r request) error {
	w := waiters.Get(ctx)
	defer waiters.Put(w)
	w.Data = r
	s := m.lockQueue()
	switch {
	case !r.upgrader:
		w.Data.arrival = max(lastArrival(&m.readers), lastArrival(&m.writers)) + 1
		m.queueOf(w).PushBack(w)
	case s < reader || s&(writer|negative) != 0:
		m.admitAndUnlock(s, 0, false)
		panic("rwlock: Upgrade of a lock that no reader holds")
	case s&upgraderWaits != 0:
		m.admitAndUnlock(s, 0, false)
		return ErrUpgradeConflict
	default:
		m.writers.PushFront(w)
	}
	nextWriter := m.writers.Front() == w && m.readers.Empty()
	m.admitAndUnlock(s, 0, false) // the lock may have been released meanwhile, so this may admit w

	wait := hook.Waiting(m, hook.KindRWLock)
	// A writer that is next has only the present holders to wait for, so it spins before it parks.
	parks := !nextWriter || !backoff.Of(m).Spin(w.Watch(), w.Watch)
	err := w.Wait(ctx, func() bool { return m.cancelWait(w) })
	wait.End(err == nil)
	if err == nil && parks {
		backoff.Of(m).ResumedInBatch(w.Follower())
	}
	return err
}

// cancelWait takes w out of its queue, and admits the waiters that only w was holding back. It
// reports false if w had been granted the lock already.
func (m *core) cancelWait(w *waiter) bool {
	s := m.lockQueue()
	cancelled := m.queueOf(w).Cancel(w)
	m.admitAndUnlock(s, waiterCancelled&^s, false)
	return cancelled
}

//go:norace
func lastArrival(q *waitq.Queue[request]) uint64 {
	if q.Empty() {
		return 0
	}
	return q.Back().Data.arrival
}

//go:norace
func (m *core) queueOf(w *waiter) *waitq.Queue[request] {
	if w.Data.policy != nil {
		return &m.readers
	}
	return &m.writers
}
