package rwlock

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/hook"
)

// PhaseFair lets readers and writers take turns (Brandenburg and Anderson,
// "Spin-Based Reader-Writer Synchronization for Multiprocessor Real-Time Systems",
// 2010). When a writer leaves, all waiting readers enter; when they have left, the
// next writer does. An Upgrade is part of its readers' turn. A reader waits for at
// most one writer, beside any upgrades before it; writers are served in order; and
// nobody starves. Read locks must not nest. If a writer is cancelled, the readers
// that it alone was holding back go ahead.
//
// It is the default choice. Pick [Sharded] if many cores read and writes are rare.
//
// The zero value is unlocked. It takes at most 24 bytes.
type PhaseFair struct{ core }

var phaseFair = policy{
	mode:      hook.Shared,
	stoppedBy: writer | writerWaits,
	precedes:  func(older, writerLeft bool) bool { return older || writerLeft },
}

// RLock waits until it holds a read lock.
func (m *PhaseFair) RLock() {
	if hook.On || m.state.Add(reader)&(writer|writerWaits) != 0 {
		m.rlockSlow(&phaseFair)
	}
}

// RLockContext is RLock, but returns ctx.Err() without the lock once ctx ends.
func (m *PhaseFair) RLockContext(ctx context.Context) error {
	return m.rlockContext(ctx, &phaseFair)
}

// TryRLock takes a read lock unless a writer holds or awaits the lock, and reports
// whether it did.
func (m *PhaseFair) TryRLock() bool { return m.tryRLock(&phaseFair) }

// RLocker returns a Locker whose Lock and Unlock are RLock and RUnlock.
func (m *PhaseFair) RLocker() sync.Locker { return readLocker[*PhaseFair]{m} }
