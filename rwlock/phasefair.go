package rwlock

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/hook"
)

// PhaseFair is a readers-writers lock in which readers and writers take turns, so nobody starves.
// It is the default choice, and replaces sync.RWMutex where a wait must be cancellable.
//
// When a writer leaves, all the waiting readers enter. When they have left, the next writer does
// (Brandenburg and Anderson, "Spin-Based Reader-Writer Synchronization for Multiprocessor
// Real-Time Systems", 2010). Writers are served in order. An Upgrade is part of its readers' turn,
// so a reader waits for at most one writer, plus any upgrades before that writer. A goroutine that
// holds a read lock must not take another, because a writer may queue in between.
//
// LockContext, [PhaseFair.RLockContext] and Upgrade can be cancelled. A cancelled call acquires
// nothing, and the readers that only a cancelled writer was holding back go ahead.
//
// Pick [Sharded] if many cores read and writes are rare, and [ReaderPriority] if read locks must
// nest.
//
// The zero value is unlocked. A PhaseFair takes at most 24 bytes, and must not be copied after
// first use.
type PhaseFair struct{ core }

var phaseFair = policy{
	mode:      hook.Shared,
	stoppedBy: writer | writerWaits,
	precedes:  func(older, writerLeft bool) bool { return older || writerLeft },
}

// RLock waits until it holds a read lock. It cannot be cancelled; RLockContext can.
func (m *PhaseFair) RLock() {
	if hook.On || m.state.Add(reader)&(writer|writerWaits) != 0 {
		m.rlockSlow(&phaseFair)
	}
}

// RLockContext waits until it holds a read lock, and returns nil. If ctx ends first, it returns
// ctx.Err() without the lock.
func (m *PhaseFair) RLockContext(ctx context.Context) error {
	return m.rlockContext(ctx, &phaseFair)
}

// TryRLock takes a read lock unless a writer holds the lock or waits for it, and reports whether
// it did. It never waits.
func (m *PhaseFair) TryRLock() bool { return m.tryRLock(&phaseFair) }

// RLocker returns a Locker whose Lock and Unlock methods call RLock and RUnlock.
func (m *PhaseFair) RLocker() sync.Locker { return readLocker[*PhaseFair]{m} }
