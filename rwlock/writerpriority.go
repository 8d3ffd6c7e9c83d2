package rwlock

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/hook"
)

// WriterPriority is a readers-writers lock for data that must be updated promptly, whatever that
// costs its readers.
//
// No reader starts while any writer waits. Writers are served in order, and a steady stream of
// them can starve readers. This is the second readers-writers problem (Courtois, Heymans and
// Parnas, "Concurrent Control with Readers and Writers", 1971). A goroutine that holds a read lock
// must not take another, because a writer may queue in between.
//
// LockContext, [WriterPriority.RLockContext] and Upgrade can be cancelled. A cancelled call
// acquires nothing. If the only waiting writer is cancelled, the readers that it was holding back
// go ahead.
//
// Pick [PhaseFair] if readers must not starve.
//
// The zero value is unlocked. A WriterPriority takes at most 24 bytes, and must not be copied
// after first use.
type WriterPriority struct{ core }

var writerPriority = policy{
	mode:      hook.Shared,
	stoppedBy: writer | writerWaits,
	precedes:  func(_, _ bool) bool { return false },
}

// RLock waits until it holds a read lock. It cannot be cancelled; RLockContext can.
func (m *WriterPriority) RLock() {
	if hook.On || m.state.Add(reader)&(writer|writerWaits) != 0 {
		m.rlockSlow(&writerPriority)
	}
}

// RLockContext waits until it holds a read lock, and returns nil. If ctx ends first, it returns
// ctx.Err() without the lock.
func (m *WriterPriority) RLockContext(ctx context.Context) error {
	return m.rlockContext(ctx, &writerPriority)
}

// TryRLock takes a read lock unless a writer holds the lock or waits for it, and reports whether
// it did. It never waits.
func (m *WriterPriority) TryRLock() bool { return m.tryRLock(&writerPriority) }

// RLocker returns a Locker whose Lock and Unlock methods call RLock and RUnlock.
func (m *WriterPriority) RLocker() sync.Locker { return readLocker[*WriterPriority]{m} }
