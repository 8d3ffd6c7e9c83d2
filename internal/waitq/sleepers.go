package waitq

import (
	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/machine"
)

// Sleepers is where waits sleep that cannot be cancelled and get no verdict. They need no
// Waiter each, which makes them about as cheap as those on a sync.Cond. Their owner counts
// them, and keeps them apart from itself: it may be destroyed while one is still in here.
type Sleepers struct {
	machine.Sleepers

	// A wake-up goes to the oldest sleeper, whoever claimed that, and the sleeper may then
	// destroy the owner. So none is woken while a waiter that was claimed along with one
	// could still come for the guard. This counts the batches that have such waiters.
	unbarred atomic.Uint32
}

// Lock does nothing, because the owner may be gone. The owner supplies Unlock.
func (*Sleepers) Lock() {}

// Wake wakes n sleepers that the caller has claimed.
func (s *Sleepers) Wake(n uint64) {
	if s.unbarred.Load() != 0 {
		backoff.Until(backoff.Watch, func() bool { return s.unbarred.Load() == 0 })
	}
	for range n {
		s.Unpark()
	}
}

// WakeWith calls unlock to drop the guard, and wakes the batch along with n sleepers. If n is
// 0, s may be nil.
func (b *Batch[D]) WakeWith(s *Sleepers, n uint64, unlock func()) {
	mixed := n > 0 && !b.Empty()
	if mixed {
		s.unbarred.Add(1)
	}
	unlock()
	if b.Wake(); mixed {
		s.unbarred.Add(1<<32 - 1)
	}
	if n > 0 {
		s.Wake(n)
	}
}
