package waitq

import (
	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
)

// Sleepers is where waits sleep that cannot be cancelled and get no result. They need no
// Waiter each, which makes them about as cheap as those on a sync.Cond. Their owner counts
// them, and keeps them apart from itself: it may be destroyed while one is still in here.
type Sleepers struct {
	machine.Sleepers

	// busy counts what keeps a wake-up from starting:
	//   - Another one, because calls of Unpark must not overlap.
	//   - Each batch with a waiter that was claimed along with a sleeper, and could still come
	//     for the guard. A wake-up goes to the oldest sleeper, whoever claimed that, and the
	//     sleeper may then destroy the owner.
	busy atomic.Uint32
}

// Lock does nothing, because the owner may be gone. The owner supplies Unlock.
func (*Sleepers) Lock() {}

// Wake wakes n sleepers that the caller has claimed.
func (s *Sleepers) Wake(n uint64) {
	for range n {
		s.wakeOne()
	}
}

// wakeOne is a function of its own so that a preemption that falls due in the runtime is
// taken on entry to the next call, where it holds nobody up.
func (s *Sleepers) wakeOne() {
	if !s.busy.CompareAndSwap(0, 1) {
		backoff.Until(backoff.Watch, func() bool { return s.busy.Load() == 0 && s.busy.CompareAndSwap(0, 1) })
	}
	s.Unpark()
	s.busy.Add(1<<32 - 1)
}

// WakeWith calls unlock to drop the guard, and wakes the batch along with n sleepers. If n is
// 0, s may be nil.
func (b *Batch[D]) WakeWith(s *Sleepers, n uint64, unlock func()) {
	mixed := n > 0 && !b.Empty()
	if mixed {
		s.busy.Add(1)
	}
	unlock()
	if b.Wake(); mixed {
		s.busy.Add(1<<32 - 1)
	}
	s.Wake(n)
}
