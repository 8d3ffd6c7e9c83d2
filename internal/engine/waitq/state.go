package waitq

import (
	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
)

// State is a type's state word, and the guard of its queues: a spin lock whose holder
// has taken the state out and left QueueLocked in its place. No fast path accepts that, so a
// slow path is sequential code from Lock to Unlock.
//
// Others spin meanwhile, so under the guard nothing allocates, sleeps, wakes a goroutine
// or runs user code.
type State struct{ atomic.Uint64 }

// QueueLocked is the word while the guard is held. It has every flag set.
const QueueLocked = 1<<64 - 1

// Lock takes the guard, and returns the state.
func (s *State) Lock() uint64 { return s.lock(backoff.Watch) }

func (s *State) lock(pace backoff.Pace) uint64 {
	state := s.Swap(QueueLocked)
	if state == QueueLocked {
		backoff.Until(pace, func() bool {
			if s.Load() != QueueLocked {
				state = s.Swap(QueueLocked)
			}
			return state != QueueLocked
		})
	}
	machine.HoldingQueueLock(true)
	return state
}

// Unlock drops the guard and sets the state, in one step.
func (s *State) Unlock(state uint64) {
	machine.HoldingQueueLock(false)
	s.Store(state)
}

// Get returns the state, waiting for the guard's holder if it must.
func (s *State) Get() (state uint64) {
	backoff.Until(backoff.Watch, func() bool {
		state = s.Load()
		return state != QueueLocked
	})
	return state
}

// QueueLock is a State with nothing to keep, for a type that has no fast path.
type QueueLock struct{ state State }

// Lock takes the guard.
func (g *QueueLock) Lock() { g.state.Lock() }

// LockWithBackoff is Lock for a caller that holds nobody up, and may be in a tight loop.
func (g *QueueLock) LockWithBackoff() { g.state.lock(backoff.BackOff) }

// Unlock drops it.
func (g *QueueLock) Unlock() { g.state.Unlock(0) }
