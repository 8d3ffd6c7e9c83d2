package spin

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
)

// Mutex is a test-and-test-and-set lock with exponential backoff (Anderson, "The
// Performance of Spin Lock Alternatives for Shared-Memory Multiprocessors",
// 1990). It guarantees exclusion and progress but is unfair: it favours whoever
// held it last, and a waiter can be passed without bound. A cancelled wait leaves
// no trace.
//
// Pick monitor.Mutex if the holder may block or run long, or if the longest wait
// matters.
//
// The zero value is unlocked. It takes 4 bytes.
type Mutex struct{ word word }

// Lock spins until it holds the lock.
func (m *Mutex) Lock() {
	if hook.On || !m.word.held.CompareAndSwap(0, 1) {
		m.lockSlow()
	}
}

//go:noinline
func (m *Mutex) lockSlow() { _ = m.LockContext(context.Background()) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *Mutex) LockContext(ctx context.Context) error {
	return m.word.lock(ctx, backoff.LostRace, m.word.testAndTestAndSet)
}

// TryLock takes the lock if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool { return m.word.tryLock(m.word.testAndTestAndSet) }

// Unlock frees the lock. It panics if the lock is not held.
func (m *Mutex) Unlock() { m.word.unlock("spin: unlock of unlocked Mutex") }
