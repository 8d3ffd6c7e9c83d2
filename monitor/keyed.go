package monitor

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/engine/acquire"
	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/keyed"
	"github.com/proberen/proberen/internal/hook"
)

// KeyedMutex is a [Mutex] for each key: one at a time per user, file or tenant. Different
// keys never block each other, and a key takes memory only while it is held or awaited.
// The waiters for one key are served as at a Mutex, and a cancelled one passes on whatever
// it was given.
//
// A key that cannot be hashed, or is not equal to itself as NaN is not, panics with nothing
// changed. Pick a Mutex inside the object if every caller has one to hand, which is several
// times faster, and rwlock.Keyed if some only read.
//
// In the terms of the Go memory model, each unlock of a key is synchronized before its next
// successful lock. The zero value has no key locked, and allocates a few kilobytes on first
// use. A KeyedMutex must not be copied after that.
type KeyedMutex[K comparable] struct {
	table keyed.Table[K, keyLock, *keyLock]
}

// Lock waits until it holds key.
func (m *KeyedMutex[K]) Lock(key K) { m.table.Lock(key, keyed.Exclusive) }

// LockContext is Lock, but returns ctx.Err() without the key once ctx ends.
func (m *KeyedMutex[K]) LockContext(ctx context.Context, key K) error {
	return m.table.Acquire(ctx, key, keyed.Exclusive)
}

// TryLock takes key if it is free, and reports whether it did.
func (m *KeyedMutex[K]) TryLock(key K) bool { return m.table.TryAcquire(key, keyed.Exclusive) }

// Unlock frees key. It panics if that is not held.
func (m *KeyedMutex[K]) Unlock(key K) { m.table.Release(key, keyed.Exclusive) }

// Locker returns the lock of key.
func (m *KeyedMutex[K]) Locker(key K) sync.Locker { return m.table.Locker(key, keyed.Exclusive) }

// LockAll waits until it holds all the keys, or returns ctx.Err() with none of them once ctx
// ends. A repeated key counts once. They may be unlocked together or one by one.
//
// It cannot starve, or deadlock with another LockAll, in whatever order the keys come. It
// holds some while it waits for others, in an order of its own, so goroutines that need
// several keys at once must all take them in one LockAll.
func (m *KeyedMutex[K]) LockAll(ctx context.Context, keys ...K) error {
	return m.table.LockAll(ctx, keys)
}

// UnlockAll frees the keys. A repeated one counts once. It panics, changing nothing, unless
// all are held.
func (m *KeyedMutex[K]) UnlockAll(keys ...K) { m.table.UnlockAll(keys, (*keyLock).locked) }

// Len returns how many keys are held or awaited. Beside other calls it is no snapshot.
func (m *KeyedMutex[K]) Len() int { return m.table.Len() }

// keyLock is a Mutex as a keyed.Value.
type keyLock struct{ mutex Mutex }

func (*keyLock) Package() string { return "monitor" }

func (l *keyLock) Acquire(ctx context.Context, _ keyed.Hold) error {
	return acquire.Take(ctx, l.mutex.take, l.mutex.giveBack)
}

func (l *keyLock) TryAcquire(keyed.Hold) bool { return l.mutex.tryLock() }
func (l *keyLock) Take(keyed.Hold) bool       { return l.mutex.tryLock() }
func (l *keyLock) Idle() bool                 { return l.mutex.state.Load() == 0 }
func (l *keyLock) locked() bool               { return held(l.mutex.state.Get()) }

func (l *keyLock) Release(keyed.Hold) backoff.HandOff {
	to, ok := l.mutex.unlock()
	if !ok {
		panic("monitor: unlock of unlocked key")
	}
	return to
}

func (l *keyLock) Give(keyed.Hold) bool {
	s := l.mutex.state.Load()
	if s != locked && (!held(s) || s&awake == 0 || hook.Profiling()) {
		return false
	}
	next, to := release(s)
	return to == backoff.ToNobody && l.mutex.state.CompareAndSwap(s, next)
}
