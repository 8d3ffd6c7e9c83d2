package atomic

import (
	"sync"

	"github.com/proberen/proberen/internal/race"
)

// Unlocker is what a goroutine lets go of as it falls asleep.
type Unlocker interface{ Unlock() }

// sleeper puts one goroutine to sleep in a way that synctest counts as durably
// blocked. A wait that cannot be cancelled sleeps on a sync.Cond, which needs no
// allocation. One that can sleeps on a channel, made anew after every Arm
// because a channel belongs for ever to the bubble in which it was made.
type sleeper struct {
	cond sync.Cond
	hook sleepHook
	done <-chan struct{}
	bell chan struct{} // made by the first ParkUntilDone
}

// sleepHook is the Cond's Locker. Cond.Wait calls Unlock once the goroutine is
// on the Cond's list, so a wake-up that follows that Unlock cannot be missed.
type sleepHook struct{ Unlocker }

func (*sleepHook) Lock() {}

// Arm readies the parker for waits that end early once done, which may be nil,
// is closed.
func (s *sleeper) Arm(done <-chan struct{}) { s.done, s.cond.L = done, &s.hook }

// Disarm drops every reference that Arm and parking took.
func (s *sleeper) Disarm() {
	s.hook.Unlocker, s.done, s.bell = nil, nil, nil
}

// Park unlocks held and sleeps until Unpark, which must not be called before held
// is unlocked. It is for a parker armed with nil.
func (s *sleeper) Park(held Unlocker) {
	s.hook.Unlocker = held
	s.cond.Wait()
	if race.Enabled {
		race.Acquire(s)
	}
}

// ParkUntilDone is Park for a parker armed with a channel. It returns false if
// that is closed first.
func (s *sleeper) ParkUntilDone(held Unlocker) (woken bool) {
	if s.bell == nil {
		s.bell = make(chan struct{}, 1)
	}
	held.Unlock()
	select {
	case <-s.bell:
		return true
	case <-s.done:
		return false
	}
}

// AwaitUnpark follows a ParkUntilDone that returned false, and sleeps until Unpark.
func (s *sleeper) AwaitUnpark() { <-s.bell }

// Unpark wakes the sleeper, which may reuse the parker at once. It never blocks.
func (s *sleeper) Unpark() {
	if bell := s.bell; bell != nil {
		bell <- struct{}{}
		return
	}
	race.Release(s)
	s.cond.Signal()
}

// Done returns what Arm was given.
func (s *sleeper) Done() <-chan struct{} { return s.done }

func closed(done <-chan struct{}) bool {
	if done == nil {
		return false
	}
	select {
	case <-done:
		return true
	default:
		return false
	}
}
