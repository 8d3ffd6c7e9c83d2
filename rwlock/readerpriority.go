package rwlock

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/hook"
)

// ReaderPriority solves the first readers-writers problem (Courtois, Heymans and
// Parnas, "Concurrent Control with Readers and Writers", 1971): a reader waits only
// while a writer holds the lock. Read locks may therefore nest. Writers are served
// in order, but overlapping readers can starve them. A cancelled wait leaves no
// trace.
//
// Pick [PhaseFair] unless read locks must nest, or a reader must never wait for a
// writer that is itself waiting.
//
// The zero value is unlocked. It takes at most 24 bytes.
type ReaderPriority struct{ core }

var readerPriority = policy{
	mode:      hook.Nestable,
	stoppedBy: writer,
	precedes:  func(_, _ bool) bool { return true },
}

// RLock waits until it holds a read lock.
func (m *ReaderPriority) RLock() {
	if hook.On || m.state.Add(reader)&writer != 0 {
		m.rlockSlow(&readerPriority)
	}
}

// RLockContext is RLock, but returns ctx.Err() without the lock once ctx ends.
func (m *ReaderPriority) RLockContext(ctx context.Context) error {
	return m.rlockContext(ctx, &readerPriority)
}

// TryRLock takes a read lock unless a writer holds the lock, and reports
// whether it did.
func (m *ReaderPriority) TryRLock() bool { return m.tryRLock(&readerPriority) }

// RLocker returns a Locker whose Lock and Unlock are RLock and RUnlock.
func (m *ReaderPriority) RLocker() sync.Locker { return readLocker[*ReaderPriority]{m} }
