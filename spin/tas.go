package spin

import (
	"context"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
)

// TAS is the plain test-and-set lock: a waiter exchanges 1 into the word until 0
// comes back. It guarantees exclusion and progress but is unfair: a waiter can be
// passed without bound. A cancelled wait leaves no trace.
//
// Every attempt writes to the word and so slows the holder. Prefer [Mutex].
//
// The zero value is unlocked. It takes 4 bytes.
type TAS struct{ held atomic.Uint32 }

// Lock spins until it holds the lock.
func (m *TAS) Lock() {
	if m.held.Swap(1) != 0 {
		m.lockSlow()
	}
}

func (m *TAS) lockSlow() { _ = m.LockContext(context.Background()) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *TAS) LockContext(ctx context.Context) error {
	var pace backoff.Watch
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		if m.TryLock() {
			return keepUnlessEnded(ctx, &m.held)
		}
		pace.Wait()
	}
}

// TryLock takes the lock if it is free, and reports whether it did.
func (m *TAS) TryLock() bool { return m.held.Swap(1) == 0 }

// Unlock frees the lock. It panics if the lock is not held.
func (m *TAS) Unlock() {
	if atomic.StoreRelease(&m.held, 0) == 0 {
		panic("spin: unlock of unlocked TAS")
	}
}

// keepUnlessEnded gives back a lock that was just taken if ctx has ended, which
// it may have done just before the release that let the caller in.
func keepUnlessEnded(ctx context.Context, held *atomic.Uint32) error {
	err := ctx.Err()
	if err != nil {
		atomic.StoreRelease(held, 0)
	}
	return err
}
