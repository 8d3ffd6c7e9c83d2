package rwlock

import (
	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/machine"
)

// This file has the queue lock, and the code that grants the lock to queued waiters.

// lockQueue takes the queue lock, and returns the state at that moment. The caller must go on to
// admitAndUnlock, because others leave it to the holder of the queue lock to admit waiters.
//
// The other types use a waitq.State, which swaps the whole word out. That would lose the
// additions of readers. Here the queue lock is a counter, and goes to whoever raises it from 0.
// So an attempt fails only if another goroutine has got the queue lock, and never because
// readers came or went.
//
// A goroutine whose attempt fails is in the counter until it subtracts itself. To others that looks
// like a holder, so they may leave it to this goroutine to admit a writer. That is why lockQueue
// must never give up: the goroutine has to get the queue lock in the end, and admit that writer.
func (m *core) lockQueue() (s uint64) {
	for {
		backoff.Until(backoff.Watch, func() bool { return m.state.Load()&queueLocked == 0 })
		if s = m.state.Add(queueLocker); s&queueLocked == queueLocker {
			machine.HoldingQueueLock(true)
			return s
		}
		m.state.Add(lessOneQueueLocker)
	}
}

// unlockQueue releases the queue lock, and returns the new state. In the same atomic step it adds
// change, and makes the waiting flags agree with the queues. s has the flags as they are now.
func (m *core) unlockQueue(s, change uint64) uint64 {
	change += m.waitingFlags() - s&waiting
	machine.HoldingQueueLock(false)
	return m.state.Add(change + lessOneQueueLocker)
}

// admitAndUnlock adds change to the state, grants the lock to the waiters that can then have it,
// releases the queue lock, and wakes them. s is what lockQueue returned. writerLeft says that
// change ends a writer's turn.
//
//go:norace
func (m *core) admitAndUnlock(s, change uint64, writerLeft bool) backoff.HandOff {
	var woken wakeups
	if (s+change)&writer == 0 {
		change += m.admitReaders(&woken, writerLeft) * reader
		// If a writer is leaving and no reader takes its place, the next writer follows at once.
		// The count need not be 0 for that: any readers in it have been refused.
		addsReaders := (s+change)&^flags != s&^flags // those just admitted, or a writer that downgrades
		if s&writer != 0 && !addsReaders && !m.writers.Empty() {
			woken.Add(m.writers.Pop(), nil)
			change += writer
		}
	}
	s = m.unlockQueue(s, change)
	to := m.admitWriterIfVacant(s)
	if !woken.Empty() {
		woken.Wake()
		to = backoff.ToSleeper
	}
	return to
}

// admitReaders moves to woken the queued readers that go ahead of the first queued writer, and
// returns how many there are. It needs the queue lock.
//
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

// admitWriterIfVacant grants the lock to the first queued writer, if the state s allows that.
// Whoever subtracts a reader or releases the queue lock calls it with the resulting state. No
// queued reader can be due first, because admitAndUnlock would have admitted it.
//
// One compare-and-swap takes both the write lock, on the writer's behalf, and the queue lock. It
// is not retried. If the state has changed, either a reader has come or somebody wants the queue
// lock, and that goroutine will call this function later. So the writer can lose the race for the
// queue lock like any other caller, and is admitted at the latest when nobody else wants it.
//
// The caller may just have released the lock, whose memory may since have been zeroed or reused
// as another lock. That is why this cannot be an addition. A compare-and-swap leaves zeroed memory
// alone. It writes to a reused lock only if that is in state s too, and then that lock needs the
// same thing done.
//
//go:norace
func (m *core) admitWriterIfVacant(s uint64) backoff.HandOff {
	if s == waiterCancelled { // the lock is free, so the flag has done its job
		m.state.CompareAndSwap(waiterCancelled, 0)
	}
	if s&(writerWaits|queueLocked) != writerWaits || !vacant(s) {
		return backoff.ToNobody
	}
	granted := s&flags | writer | queueLocker // this drops an upgrader's read lock from the count
	if s&upgraderWaits != 0 {
		granted |= upgraded
	}
	if !m.state.CompareAndSwap(s, granted) {
		return backoff.ToNobody
	}
	machine.HoldingQueueLock(true)
	w := m.writers.Pop()
	m.unlockQueue(granted, 0)
	w.Wake(nil)
	return backoff.ToSleeper
}

// waitingFlags returns the flags that describe the queues. It needs the queue lock.
//
//go:norace
func (m *core) waitingFlags() (bits uint64) {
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
