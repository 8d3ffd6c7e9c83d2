package waitq

import (
	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/machine"
)

// State is a type's state word, and the guard of its queues: a spin lock whose holder
// has taken the state out and left Guarded in its place. No fast path accepts that, so a
// slow path is sequential code from Lock to Unlock.
//
// Others spin meanwhile, so under the guard nothing allocates, sleeps, wakes a goroutine
// or runs user code.
type State struct{ atomic.Uint64 }

// Guarded is the word while the guard is held. It has every flag set.
const Guarded = 1<<64 - 1

// Lock takes the guard, and returns the state.
func (s *State) Lock() uint64 {
	state := s.Swap(Guarded)
	if state == Guarded {
		state = s.lockSlow()
	}
	machine.Guarding(true)
	return state
}

func (s *State) lockSlow() uint64 {
	var pace backoff.Spinner
	for {
		if s.Load() != Guarded {
			if state := s.Swap(Guarded); state != Guarded {
				return state
			}
		}
		pace.Wait()
	}
}

// Unlock drops the guard and sets the state, in one step.
func (s *State) Unlock(state uint64) {
	machine.Guarding(false)
	s.Store(state)
}

// Get returns the state, waiting for the guard's holder if it must.
func (s *State) Get() uint64 {
	var pace backoff.Spinner
	for {
		if state := s.Load(); state != Guarded {
			return state
		}
		pace.Wait()
	}
}

// Guard is a State with nothing to keep, for a type that has no fast path.
type Guard struct{ state State }

// Lock takes the guard.
func (g *Guard) Lock() { g.state.Lock() }

// Compete is Lock for a caller that holds nobody up, and may be in a tight loop.
func (g *Guard) Compete() {
	if g.state.Swap(Guarded) == Guarded {
		g.competeSlow()
	}
	machine.Guarding(true)
}

func (g *Guard) competeSlow() {
	var pace backoff.Spinner
	for pace.Compete(); g.state.Load() == Guarded || g.state.Swap(Guarded) == Guarded; {
		pace.Compete()
	}
}

// Unlock drops it.
func (g *Guard) Unlock() { g.state.Unlock(0) }
