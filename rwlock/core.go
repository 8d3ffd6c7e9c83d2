package rwlock

import (
	"context"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/waitq"
)

// core is all of a readers-writers lock but its policy.
//
// A policy only decides when a reader goes ahead of a waiting writer. So readers
// bring it with them, and the write side is the same under every policy.
type core struct {
	state   atomic.QuietUint64
	transit waitq.Transit
	guard   waitq.Guard
	// Both queues are under guard, in order of arrival, except that an upgrader
	// is the first writer.
	readers, writers waitq.Queue[request]
}

// The state word. The three waiting bits mirror the queues and change only under
// the guard; while any is set, so does the writer bit. Every grant is a direct
// hand-over: the state counts a waiter as a holder before it wakes.
//
// The count of readers includes, for a moment, any that are about to turn back, even
// beside a writer. Whoever lowers it sees to the writer that it was keeping out.
const (
	writer        = 1 << iota // a writer holds the lock
	upgraded                  // and got it by an Upgrade
	writerWaits               // the writers' queue is not empty
	upgraderWaits             // and its first is an upgrader, still counted as a reader
	readerWaits               // the readers' queue is not empty
	reader                    // the rest of the word counts the readers

	flags   = reader - 1
	waiting = writerWaits | upgraderWaits | readerWaits

	lessOneReader = 1<<64 - reader
	overdrawn     = 1 << 63 // the count is negative, until a stray RUnlock is undone
)

// A policy decides between readers and waiting writers.
type policy struct {
	// stoppedBy is the state bits that keep a new reader out.
	stoppedBy uint64
	// precedes reports whether a queued reader goes ahead of the first queued
	// writer, when no writer holds the lock. older says that the reader came
	// first; writerLeft, that a write phase has only just ended.
	precedes func(older, writerLeft bool) bool
}

type request struct {
	policy  *policy // nil for a writer
	arrival uint64  // rises with each waiter; 0 for an upgrader
}

type (
	waiter  = waitq.Waiter[request]
	wakeups = waitq.Batch[request]
)

var waiters waitq.Pool[request]

// nextArrival orders a new waiter after all present ones. It needs the guard.
func (m *core) nextArrival() uint64 {
	var last uint64
	if w := m.readers.Back(); w != nil {
		last = w.Data.arrival
	}
	if w := m.writers.Back(); w != nil {
		last = max(last, w.Data.arrival)
	}
	return last + 1
}

// sleep unlocks the guard and waits until w, which is queued, is granted the lock.
func (m *core) sleep(ctx context.Context, w *waiter) error {
	err := w.Wait(ctx, &m.guard, func() {
		m.state.Add(-m.dequeue(w))
		m.admitAndUnlock(false)
	})
	if err == nil {
		m.transit.Arrive()
	}
	return err
}

// dequeue removes w, and returns the waiting bits that the caller must now clear.
func (m *core) dequeue(w *waiter) uint64 {
	stale := m.bitsOwedTo(w)
	if w.Data.policy != nil {
		m.readers.Remove(w)
	} else {
		m.writers.Remove(w)
	}
	return stale
}

// bitsOwedTo returns the waiting bits that are set for w alone.
func (m *core) bitsOwedTo(w *waiter) (bits uint64) {
	if w.Data.arrival == 0 {
		bits |= upgraderWaits
	}
	if m.writers.Only(w) {
		bits |= writerWaits
	}
	if m.readers.Only(w) {
		bits |= readerWaits
	}
	return bits
}

// admitAndUnlock grants the lock to whoever may have it now, and unlocks the
// guard. Calling it when nothing has changed does no harm.
func (m *core) admitAndUnlock(writerLeft bool) {
	var woken wakeups
	if m.state.Load()&writer == 0 && !m.admitReaders(&woken, writerLeft) {
		m.admitWriter(&woken)
	}
	m.guard.Unlock()
	woken.Wake()
}

func (m *core) admitReaders(woken *wakeups, writerLeft bool) (admitted bool) {
	rival := m.writers.Front()
	var count, stale uint64
	for w := m.readers.Front(); w != nil; w = m.readers.Front() {
		if rival != nil && !w.Data.policy.precedes(w.Data.arrival < rival.Data.arrival, writerLeft) {
			break
		}
		count++
		stale |= m.dequeue(w)
		woken.Add(w, nil)
	}
	if count == 0 {
		return false
	}
	m.transit.Depart(int(count))
	m.state.Add(count*reader - stale)
	return true
}

func (m *core) admitWriter(woken *wakeups) {
	w := m.writers.Front()
	for w != nil {
		s := m.state.Load()
		if !vacant(s) {
			return
		}
		next := s&waiting&^m.bitsOwedTo(w) | writer
		if s&upgraderWaits != 0 {
			next |= upgraded
		}
		// A new reader can still count itself in, hence the loop.
		if m.state.CompareAndSwap(s, next) {
			m.transit.Depart(1)
			woken.Add(m.writers.Pop(), nil)
			return
		}
	}
}

// vacant reports whether nobody stands in the first writer's way.
func vacant(s uint64) bool {
	return s&writer == 0 && (s < reader || s < 2*reader && s&upgraderWaits != 0)
}

// keepUnlessEnded gives back a lock that was just granted if ctx has ended, which
// it may have done just before the release that let the caller in.
func keepUnlessEnded(ctx context.Context, giveBack func()) error {
	err := ctx.Err()
	if err != nil {
		giveBack()
	}
	return err
}
