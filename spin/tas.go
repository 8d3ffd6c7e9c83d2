package spin

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
)

// TAS is the textbook's test-and-set lock, for teaching and comparison. A waiter swaps 1 into the
// lock's word until it gets 0 back. Every attempt writes to that word and so slows the holder down;
// pick [Mutex] for real use.
//
// It is unfair: a waiter can be passed without bound. [TAS.LockContext] can be cancelled, which
// affects nobody else.
//
// The zero value is unlocked, and takes 4 bytes. A TAS must not be copied after first use.
type TAS struct{ word word }

// Lock spins until it holds the lock. It cannot be cancelled; LockContext can.
func (m *TAS) Lock() {
	if hook.On || m.word.held.Swap(1) != 0 {
		m.lockSlow()
	}
}

// lockSlow is kept out of line so that Lock is small enough to inline.
//
//go:noinline
func (m *TAS) lockSlow() { _ = m.LockContext(context.Background()) }

// LockContext spins until it holds the lock, and returns nil. If ctx ends first, or had ended
// before the call, it returns ctx.Err() without the lock.
func (m *TAS) LockContext(ctx context.Context) error {
	return m.word.lock(ctx, backoff.Watch, m.word.testAndSet)
}

// TryLock takes the lock if it is free, and reports whether it did.
func (m *TAS) TryLock() bool { return m.word.tryLock(m.word.testAndSet) }

// Unlock frees the lock. It panics if the lock is not held.
func (m *TAS) Unlock() { m.word.unlock("spin: unlock of unlocked TAS") }
