package rwlock

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
)

type request struct {
	policy   *policy // nil for a writer
	upgrader bool
	arrival  uint64 // rises with each waiter; 0 for an upgrader
}

type (
	waiter  = waitq.Waiter[request]
	wakeups = waitq.Batch[request]
)

var waiters waitq.Pool[request]

// lockQueue takes the guard and returns the state.
func (m *core) lockQueue() (s uint64) {
	for {
		backoff.Until(backoff.Watch, func() bool { s = m.state.Load(); return s&queueLocked == 0 })
		if m.state.CompareAndSwap(s, s|queueLocked) {
			machine.HoldingQueueLock(true)
			return s
		}
	}
}

// wait queues a reader, writer or upgrader, and sleeps until it is granted the lock.
//
//go:norace
func (m *core) wait(ctx context.Context, r request) error {
	w := waiters.Get(ctx)
	defer waiters.Put(w)
	w.Data = r
	switch s := m.lockQueue(); {
	case !r.upgrader:
		w.Data.arrival = max(lastArrival(&m.readers), lastArrival(&m.writers)) + 1
		m.queueOf(w).PushBack(w)
	case s < reader || s&(writer|negative) != 0:
		m.admit(0, false)
		panic("rwlock: Upgrade of a lock that no reader holds")
	case s&upgraderWaits != 0:
		m.admit(0, false)
		return ErrUpgradeConflict
	default:
		m.writers.PushFront(w)
	}
	first := m.writers.Front() == w && m.readers.Empty()
	m.admit(0, false)
	wait := hook.Waiting(m, hook.KindRWLock)
	slept := !first || !backoff.Of(m).Spin(w.Watch(), w.Watch)
	err := w.Wait(ctx, func() bool { return m.cancelWait(w) })
	wait.End(err == nil)
	if err == nil && slept {
		backoff.Of(m).ResumedInBatch(w.Follower())
	}
	return err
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

func (m *core) cancelWait(w *waiter) bool {
	s := m.lockQueue()
	cancelled := m.queueOf(w).Cancel(w)
	m.admit(waiterCancelled&^s, false)
	return cancelled
}

// admit grants the lock to whoever may have it once change is added to the state, and
// drops the guard in the same addition. writerLeft says that change ends a write phase.
func (m *core) admit(change uint64, writerLeft bool) backoff.HandOff {
	var woken wakeups
	for again := true; again; change, writerLeft = 0, false {
		s := m.state.Load()
		if (s+change)&writer == 0 {
			readers := m.admitReaders(&woken, writerLeft)
			change += readers * reader
			if readers == 0 {
				change += m.admitWriter(&woken, s, change)
			}
		}
		change += m.waitingBits() - s&waiting
		machine.HoldingQueueLock(false)
		again = m.lockQueueForWriter(m.state.Add(change - queueLocked))
	}
	if woken.Empty() {
		return backoff.ToNobody
	}
	woken.Wake()
	return backoff.ToSleeper
}

// lockQueueForWriter follows a change that left the state s. If a waiting writer can now have
// the lock it takes the guard, unless somebody else has that or has changed the state
// again, and so will see to the writer.
//
// The change may have been a release, and the lock may since have been reused. That does no
// harm: this writes only to a lock that has a waiter, or has had one.
func (m *core) lockQueueForWriter(s uint64) bool {
	if s == waiterCancelled {
		m.state.CompareAndSwap(waiterCancelled, 0)
	}
	if s&(writerWaits|queueLocked) != writerWaits || !vacant(s) || !m.state.CompareAndSwap(s, s|queueLocked) {
		return false
	}
	machine.HoldingQueueLock(true)
	return true
}

//go:norace
func (m *core) admitReaders(woken *wakeups, writerLeft bool) (count uint64) {
	rival := m.writers.Front()
	for w := m.readers.Front(); w != nil; w = m.readers.Front() {
		if rival != nil && !w.Data.policy.precedes(w.Data.arrival < rival.Data.arrival, writerLeft) {
			break
		}
		woken.Add(m.readers.Pop(), nil)
		count++
	}
	return count
}

// admitWriter returns what is left to add to the state, which was s, beside change.
//
//go:norace
func (m *core) admitWriter(woken *wakeups, s, change uint64) uint64 {
	w := m.writers.Front()
	if w == nil {
		return 0
	}
	next, own := s&flags|writer, uint64(0)
	if w.Data.upgrader {
		next, own = next|upgraded, reader
	}
	switch {
	case s&writer != 0 && (s+change)&^flags == s&^flags:
		// From one writer to the next: any readers in the count are turning back.
		woken.Add(m.writers.Pop(), nil)
		return writer
	case s&writer == 0 && s&^flags <= own && m.state.CompareAndSwap(s, next):
		woken.Add(m.writers.Pop(), nil)
	}
	return 0
}

//go:norace
func (m *core) waitingBits() (bits uint64) {
	if w := m.writers.Front(); w != nil {
		if bits = writerWaits; w.Data.upgrader {
			bits |= upgraderWaits
		}
	}
	if !m.readers.Empty() {
		bits |= readerWaits
	}
	return bits
}

// spin tries for a moment to add to the state, which it may unless any of stoppedBy is set.
// It gives up if any of hopeless is.
func (m *core) spin(add, stoppedBy, hopeless uint64) (added bool) {
	try := func() backoff.Pace {
		switch s := m.state.Load(); {
		case s&stoppedBy == 0:
			return backoff.WonOr(m.state.CompareAndSwap(s, s+add), backoff.LostRace)
		case s&hopeless == 0:
			return backoff.BackOff
		}
		return backoff.Park
	}
	return backoff.Of(m).Spin(try(), try)
}
