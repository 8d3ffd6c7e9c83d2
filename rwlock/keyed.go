package rwlock

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/engine/acquire"
	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/keyed"
	"github.com/proberen/proberen/internal/hook"
)

// Keyed is a [PhaseFair] for each key. Different keys never block each other, and a key
// takes memory only while it is held or awaited. The readers and writers of one key take
// turns, nobody starves, and its read locks must not nest. If a writer is cancelled, the
// readers that it alone was holding back go ahead.
//
// A key that cannot be hashed, or is not equal to itself as NaN is not, panics with nothing
// changed. Pick monitor.KeyedMutex if readers need not overlap: it is faster on a busy key.
//
// The zero value has no key locked, and allocates a few kilobytes on first use.
type Keyed[K comparable] struct {
	table keyed.Table[K, keyLock, *keyLock]
}

// Lock waits until it holds the write lock of key. Waiting writers are served in order.
func (m *Keyed[K]) Lock(key K) { m.table.Lock(key, keyed.Exclusive) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *Keyed[K]) LockContext(ctx context.Context, key K) error {
	return m.table.Acquire(ctx, key, keyed.Exclusive)
}

// TryLock takes the write lock of key if nobody holds or awaits it, and reports whether it did.
func (m *Keyed[K]) TryLock(key K) bool { return m.table.TryAcquire(key, keyed.Exclusive) }

// Unlock gives up the write lock of key. It panics if no writer holds that.
func (m *Keyed[K]) Unlock(key K) { m.table.Release(key, keyed.Exclusive) }

// Locker returns the write lock of key.
func (m *Keyed[K]) Locker(key K) sync.Locker { return m.table.Locker(key, keyed.Exclusive) }

// LockAll waits until it holds the write locks of all the keys, or returns ctx.Err() with
// none of them once ctx ends. A repeated key counts once. They may be unlocked together or
// one by one.
//
// It cannot starve, or deadlock with another LockAll, in whatever order the keys come. It
// holds some while it waits for others, in an order of its own, so goroutines that need
// several keys at once must all take them in one LockAll.
func (m *Keyed[K]) LockAll(ctx context.Context, keys ...K) error { return m.table.LockAll(ctx, keys) }

// UnlockAll gives up the write locks of the keys. A repeated one counts once. It panics,
// changing nothing, unless a writer holds each.
func (m *Keyed[K]) UnlockAll(keys ...K) { m.table.UnlockAll(keys, (*keyLock).locked) }

// RLock waits until it holds a read lock of key.
func (m *Keyed[K]) RLock(key K) { m.table.Lock(key, keyed.Shared) }

// RLockContext is RLock, but returns ctx.Err() without the lock once ctx ends.
func (m *Keyed[K]) RLockContext(ctx context.Context, key K) error {
	return m.table.Acquire(ctx, key, keyed.Shared)
}

// TryRLock takes a read lock of key unless a writer holds or awaits it, and reports whether
// it did.
func (m *Keyed[K]) TryRLock(key K) bool { return m.table.TryAcquire(key, keyed.Shared) }

// RUnlock gives up one read lock of key. It panics if no reader holds that.
func (m *Keyed[K]) RUnlock(key K) { m.table.Release(key, keyed.Shared) }

// RLocker returns the read lock of key.
func (m *Keyed[K]) RLocker(key K) sync.Locker { return m.table.Locker(key, keyed.Shared) }

// Len returns how many keys are held or awaited. Beside other calls it is no snapshot.
func (m *Keyed[K]) Len() int { return m.table.Len() }

// keyLock is a PhaseFair as a keyed.Value.
type keyLock struct{ core core }

func (*keyLock) Package() string { return "rwlock" }

func (l *keyLock) Acquire(ctx context.Context, h keyed.Hold) error {
	if h.Mode == hook.Shared {
		take := func(ctx context.Context) error { return l.core.takeRead(ctx, &phaseFair) }
		return acquire.Take(ctx, take, func() { l.core.runlock() })
	}
	return acquire.Take(ctx, l.core.takeWrite, l.core.unlockUnused)
}

func (l *keyLock) TryAcquire(h keyed.Hold) bool {
	if h.Mode == hook.Shared {
		return l.core.enterRead(&phaseFair)
	}
	return l.core.tryLock()
}

func (l *keyLock) Release(h keyed.Hold) backoff.HandOff {
	if h.Mode == hook.Shared {
		return l.core.runlock()
	}
	return l.core.stopWriting(0, !h.Unused)
}

func (l *keyLock) Take(h keyed.Hold) bool {
	if h.Mode == hook.Shared {
		s := l.core.state.Load()
		return s&(flags|negative) == 0 && l.core.state.CompareAndSwap(s, s+reader)
	}
	return l.core.tryLock()
}

func (l *keyLock) Give(h keyed.Hold) bool {
	if h.Mode == hook.Shared {
		s := l.core.state.Load()
		return s >= reader && s&(flags|negative) == 0 && l.core.state.CompareAndSwap(s, s-reader)
	}
	return l.core.state.CompareAndSwap(writer, 0)
}

func (l *keyLock) Idle() bool   { return l.core.state.Load() == 0 }
func (l *keyLock) locked() bool { return l.core.state.Load()&writer != 0 }
