package rwlock

import (
	"context"
	"errors"

	"github.com/proberen/proberen/internal/engine/acquire"
	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
)

// ErrUpgradeConflict is Upgrade's error when another reader is already upgrading.
// Each would wait for the other to leave, so the loser must RUnlock to let the
// winner in.
var ErrUpgradeConflict = errors.New("rwlock: another reader is already upgrading")

// Lock waits until it holds the write lock. Waiting writers are served in order.
func (m *core) Lock() {
	if hook.On || !m.state.CompareAndSwap(0, writer) {
		m.lockSlow()
	}
}

//go:noinline
func (m *core) lockSlow() { _ = m.LockContext(context.Background()) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *core) LockContext(ctx context.Context) error {
	return acquire.Wait(ctx, m.hook.Whole(), hook.Exclusive, m.takeWrite, m.unlockUnused)
}

func (m *core) takeWrite(ctx context.Context) error {
	// Only another writer is worth spinning for. Readers may keep coming until we queue.
	if m.tryLock() || m.spin(writer, ^uint64(0), ^uint64(writer)) {
		return nil
	}
	return m.wait(ctx, request{})
}

// TryLock takes the write lock if nobody holds, awaits or is just asking for the
// lock, and reports whether it did.
func (m *core) TryLock() bool { return acquire.Try(m.hook.Whole(), hook.Exclusive, m.tryLock) }

func (m *core) tryLock() bool { return m.state.Load() == 0 && m.state.CompareAndSwap(0, writer) }

// Unlock gives up the write lock. It panics if no writer holds it.
func (m *core) Unlock() {
	if hook.On || !m.state.CompareAndSwap(writer, 0) {
		m.unlockSlow()
	}
}

//go:noinline
func (m *core) unlockSlow() {
	m.hook.Releasing(hook.Exclusive)
	backoff.YieldAfterUnlock(m, m.stopWriting(0, true))
	hook.Released()
}

// Downgrade turns the write lock into a read lock, with no writer in between.
// Waiting readers join it if an Unlock would have let them in. It panics if no
// writer holds the lock.
func (m *core) Downgrade() {
	m.hook.Converting(hook.Shared)
	m.stopWriting(reader, true)
	m.hook.Converted(hook.Shared, true)
}

// unlockUnused is Unlock for a writer that never wrote.
func (m *core) unlockUnused() { m.stopWriting(0, false) }

// stopWriting swaps the write lock for keep, which is one read lock or nothing.
//
// Only a writer that took its turn and wrote ends a write phase. An upgrade belongs
// to its read phase: otherwise upgraders could let each other in ahead of a waiting
// writer for ever.
func (m *core) stopWriting(keep uint64, wrote bool) backoff.HandOff {
	if m.state.Load() == writer && m.state.CompareAndSwap(writer, keep) {
		return backoff.ToNobody
	}
	if wrote {
		hook.Blame(m)
	}
	s := m.lockQueue()
	if s&writer == 0 {
		m.admit(0, false)
		panic(notWritingMessage(keep != 0))
	}
	return m.admit(keep-s&(writer|upgraded|waiterCancelled), wrote && s&upgraded == 0)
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
	m.hook.Converting(hook.Exclusive)
	ok := false
	if hook.On {
		defer func() { m.hook.Converted(hook.Exclusive, ok) }() // misuse panics
	}
	err := acquire.Take(ctx, m.upgrade, func() { m.stopWriting(reader, false) })
	ok = err == nil
	return err
}

func (m *core) upgrade(ctx context.Context) error {
	if m.state.CompareAndSwap(reader, writer|upgraded) {
		return nil
	}
	return m.wait(ctx, request{upgrader: true})
}
