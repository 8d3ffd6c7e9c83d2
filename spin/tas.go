package spin

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
)

// TAS is the plain test-and-set lock: a waiter exchanges 1 into the word until 0
// comes back. It guarantees exclusion and progress but is unfair: a waiter can be
// passed without bound. A cancelled wait leaves no trace.
//
// Every attempt writes to the word and so slows the holder. Prefer [Mutex].
//
// The zero value is unlocked. It takes 4 bytes.
type TAS struct{ word word }

// Lock spins until it holds the lock.
func (m *TAS) Lock() {
	if hook.On || m.word.held.Swap(1) != 0 {
		m.lockSlow()
	}
}

//go:noinline
func (m *TAS) lockSlow() { _ = m.LockContext(context.Background()) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *TAS) LockContext(ctx context.Context) error {
	return m.word.lock(ctx, backoff.Watch, m.word.testAndSet)
}

// TryLock takes the lock if it is free, and reports whether it did.
func (m *TAS) TryLock() bool { return m.word.tryLock(m.word.testAndSet) }

// Unlock frees the lock. It panics if the lock is not held.
func (m *TAS) Unlock() { m.word.unlock("spin: unlock of unlocked TAS") }
