package rwlock

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/hook"
)

// ReaderPriority is a readers-writers lock for programs in which read locks nest, or in which a
// reader must never wait for a writer that is itself waiting.
//
// A reader waits only while a writer holds the lock. Writers are served in order, but readers
// whose holds overlap can starve them. This is the first readers-writers problem (Courtois,
// Heymans and Parnas, "Concurrent Control with Readers and Writers", 1971).
//
// LockContext, [ReaderPriority.RLockContext] and Upgrade can be cancelled. A cancelled call
// acquires nothing.
//
// Pick [PhaseFair] if writers must not starve.
//
// The zero value is unlocked. A ReaderPriority takes at most 24 bytes, and must not be copied
// after first use.
type ReaderPriority struct{ core }

var readerPriority = policy{
	mode:      hook.Nestable,
	stoppedBy: writer,
	precedes:  func(_, _ bool) bool { return true },
}

// RLock waits until it holds a read lock. It cannot be cancelled; RLockContext can.
func (m *ReaderPriority) RLock() {
	if hook.On || m.state.Add(reader)&writer != 0 {
		m.rlockSlow(&readerPriority)
	}
}

// RLockContext waits until it holds a read lock, and returns nil. If ctx ends first, it returns
// ctx.Err() without the lock.
func (m *ReaderPriority) RLockContext(ctx context.Context) error {
	return m.rlockContext(ctx, &readerPriority)
}

// TryRLock takes a read lock unless a writer holds the lock, and reports whether it did. It never
// waits.
func (m *ReaderPriority) TryRLock() bool { return m.tryRLock(&readerPriority) }

// RLocker returns a Locker whose Lock and Unlock methods call RLock and RUnlock.
func (m *ReaderPriority) RLocker() sync.Locker { return readLocker[*ReaderPriority]{m} }
