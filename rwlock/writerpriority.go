package rwlock

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/hook"
)

// WriterPriority solves the second readers-writers problem (Courtois, Heymans and
// Parnas, "Concurrent Control with Readers and Writers", 1971): no reader starts
// while any writer waits. Writers are served in order, and a steady stream of them
// can starve readers. Read locks must not nest. If the last waiting writer is
// cancelled, the readers behind it go ahead.
//
// Pick [PhaseFair] unless fresh data matters more than any reader does.
//
// The zero value is unlocked. It takes at most 24 bytes.
type WriterPriority struct{ core }

var writerPriority = policy{
	mode:      hook.Shared,
	stoppedBy: writer | writerWaits,
	precedes:  func(_, _ bool) bool { return false },
}

// RLock waits until it holds a read lock.
func (m *WriterPriority) RLock() {
	if hook.On || m.state.Add(reader)&(writer|writerWaits) != 0 {
		m.rlockSlow(&writerPriority)
	}
}

// RLockContext is RLock, but returns ctx.Err() without the lock once ctx ends.
func (m *WriterPriority) RLockContext(ctx context.Context) error {
	return m.rlockContext(ctx, &writerPriority)
}

// TryRLock takes a read lock unless a writer holds or awaits the lock, and reports
// whether it did.
func (m *WriterPriority) TryRLock() bool { return m.tryRLock(&writerPriority) }

// RLocker returns a Locker whose Lock and Unlock are RLock and RUnlock.
func (m *WriterPriority) RLocker() sync.Locker { return readLocker[*WriterPriority]{m} }
