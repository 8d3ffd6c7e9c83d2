package spin

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
)

// Mutex is the cheapest lock in the library, for critical sections of a few instructions that never
// block. It is a test-and-test-and-set lock (Anderson, "The Performance of Spin Lock Alternatives
// for Shared-Memory Multiprocessors", 1990). A waiter pauses for a few microseconds between
// attempts, so that the holder can run undisturbed, and after a few attempts it yields its
// processor between them.
//
// It is unfair: it favours the goroutine that held it last, and a waiter can be passed without
// bound. [Mutex.LockContext] can be cancelled, which affects nobody else. Pick monitor.Mutex if the
// holder may block or run long, or if the longest wait matters.
//
// The zero value is unlocked, and takes 4 bytes. A Mutex must not be copied after first use.
type Mutex struct{ word word }

// Lock spins until it holds the lock. It cannot be cancelled; LockContext can.
func (m *Mutex) Lock() {
	if hook.On || !m.word.held.CompareAndSwap(0, 1) {
		m.lockSlow()
	}
}

// lockSlow is kept out of line so that Lock is small enough to inline.
//
//go:noinline
func (m *Mutex) lockSlow() { _ = m.LockContext(context.Background()) }

// LockContext spins until it holds the lock, and returns nil. If ctx ends first, or had ended
// before the call, it returns ctx.Err() without the lock.
func (m *Mutex) LockContext(ctx context.Context) error {
	return m.word.lock(ctx, backoff.LostRace, m.word.testAndTestAndSet)
}

// TryLock takes the lock if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool { return m.word.tryLock(m.word.testAndTestAndSet) }

// Unlock frees the lock. It panics if the lock is not held.
func (m *Mutex) Unlock() { m.word.unlock("spin: unlock of unlocked Mutex") }
