package spin

import (
	"context"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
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
type Mutex struct{ held atomic.Uint32 }

// Lock spins until it holds the lock.
func (m *Mutex) Lock() {
	if m.held.Swap(1) != 0 {
		m.lockSlow()
	}
}

func (m *Mutex) lockSlow() { _ = m.await(context.Background()) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *Mutex) LockContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if m.TryLock() {
		return keepUnlessEnded(ctx, &m.held)
	}
	return m.await(ctx)
}

// await follows a failed attempt.
func (m *Mutex) await(ctx context.Context) error {
	var pace backoff.Contend
	for {
		pace.Wait()
		if m.TryLock() {
			return keepUnlessEnded(ctx, &m.held)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
}

// TryLock takes the lock if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool { return m.held.Load() == 0 && m.held.Swap(1) == 0 }

// Unlock frees the lock. It panics if the lock is not held.
func (m *Mutex) Unlock() {
	if atomic.StoreRelease(&m.held, 0) == 0 {
		panic("spin: unlock of unlocked Mutex")
	}
}
