package rwlock

import (
	"context"
	"errors"

	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/race"
)

// ErrUpgradeConflict is Upgrade's error when another reader is already upgrading.
// Each would wait for the other to leave, so the loser must RUnlock to let the
// winner in.
var ErrUpgradeConflict = errors.New("rwlock: another reader is already upgrading")

// Lock waits until it holds the write lock. Waiting writers are served in order.
func (m *core) Lock() {
	if !m.state.CompareAndSwap(0, writer) {
		m.lockSlow()
	}
	if race.Enabled {
		m.followAll()
	}
}

// Kept out of line so that Lock fits the inliner's budget.
//
//go:noinline
func (m *core) lockSlow() { _ = m.awaitWrite(context.Background()) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *core) LockContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := m.awaitWrite(ctx); err != nil {
		return err
	}
	m.followAll()
	return keepUnlessEnded(ctx, m.retreat)
}

// TryLock takes the write lock if nobody holds, awaits or is just asking for the
// lock, and reports whether it did.
func (m *core) TryLock() bool {
	if m.state.Load() != 0 || !m.state.CompareAndSwap(0, writer) {
		return false
	}
	m.followAll()
	return true
}

// followAll orders a new writer after every earlier holder, for the race detector.
func (m *core) followAll() {
	race.Acquire(&m.readers)
	race.Acquire(&m.writers)
}

func (m *core) awaitWrite(ctx context.Context) error {
	var lobby backoff.Lobby
	for !m.TryLock() {
		if !lobby.Stay(m.transit.Any(), m.state.Load()&waiting != 0) {
			return m.queueWriter(ctx)
		}
	}
	return nil
}

func (m *core) queueWriter(ctx context.Context) error {
	done := ctx.Done()
	m.guard.Lock()
	if m.writers.Empty() && m.markOrTake(writerWaits, writer) {
		m.guard.Unlock()
		return nil
	}
	w := waiters.Get(done)
	defer waiters.Put(w)
	w.Data.arrival = m.nextArrival()
	m.writers.PushBack(w)
	return m.sleep(ctx, w)
}

// markOrTake sets marks, the waiting bits that a new first writer lacks. If the readers
// then leave within a moment, it trades the marks for the bits holding and reports true,
// which spares both sides a sleep. It needs the guard.
//
// Busy readers could defeat a compare-and-swap for ever, so the marks are added. One try
// at the trade is enough: a reader that defeats it will see the marks when it leaves.
func (m *core) markOrTake(marks, holding uint64) (taken bool) {
	var pace backoff.Watch
	for s := m.state.Add(marks); s&writer == 0; s = m.state.Load() {
		if vacant(s) {
			return m.state.CompareAndSwap(s, s&waiting&^marks|holding)
		}
		if m.transit.Any() || !pace.Spin() {
			break
		}
	}
	return false
}

// Unlock gives up the write lock. It panics if no writer holds it.
func (m *core) Unlock() {
	if race.Enabled {
		race.Release(&m.readers)
	}
	if !m.state.CompareAndSwap(writer, 0) {
		m.stopWriting(0, true)
	}
}

// Downgrade turns the write lock into a read lock, with no writer in between.
// Waiting readers join it if an Unlock would have let them in. It panics if no
// writer holds the lock.
func (m *core) Downgrade() {
	race.Release(&m.readers)
	if !m.state.CompareAndSwap(writer, reader) {
		m.stopWriting(reader, true)
	}
}

// retreat is Unlock for a writer that never wrote.
func (m *core) retreat() { m.stopWriting(0, false) }

// stopWriting swaps the write lock for keep, which is one read lock or nothing.
//
// Only a writer that took its turn and wrote ends a write phase. An upgrade belongs
// to its read phase: otherwise upgraders could let each other in ahead of a waiting
// writer for ever.
func (m *core) stopWriting(keep uint64, wrote bool) {
	m.guard.Lock()
	s := m.state.Load()
	// Readers may be turning back, and a stray call can race the holder's own fast path.
	for s&writer != 0 && !m.state.CompareAndSwap(s, s&^(writer|upgraded)+keep) {
		s = m.state.Load()
	}
	if s&writer == 0 {
		m.guard.Unlock()
		panic(notWritingMessage(keep != 0))
	}
	m.admitAndUnlock(wrote && s&upgraded == 0)
}

func notWritingMessage(downgrading bool) string {
	if downgrading {
		return "rwlock: Downgrade of a lock that no writer holds"
	}
	return "rwlock: Unlock of a lock that no writer holds"
}

// Upgrade turns the caller's read lock into the write lock once the other readers
// have left, ahead of any waiting writer, so what the caller read stays valid.
// Meanwhile it counts as a waiting writer. The caller must hold no second read
// lock, or it waits for itself.
//
// On error, which is ctx.Err() or [ErrUpgradeConflict], the caller still holds its
// read lock. Upgrade panics if no reader holds the lock.
func (m *core) Upgrade(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !m.state.CompareAndSwap(reader, writer|upgraded) {
		if err := m.awaitUpgrade(ctx); err != nil {
			return err
		}
	}
	m.followAll()
	return keepUnlessEnded(ctx, m.Downgrade)
}

func (m *core) awaitUpgrade(ctx context.Context) error {
	done := ctx.Done()
	m.guard.Lock()
	switch s := m.state.Load(); {
	case s < reader || s&writer != 0:
		m.guard.Unlock()
		panic("rwlock: Upgrade of a lock that no reader holds")
	case s&upgraderWaits != 0:
		m.guard.Unlock()
		return ErrUpgradeConflict
	case m.markOrTake((writerWaits|upgraderWaits)&^s, writer|upgraded):
		m.guard.Unlock()
		return nil
	}
	w := waiters.Get(done)
	defer waiters.Put(w)
	m.writers.PushFront(w)
	return m.sleep(ctx, w)
}
