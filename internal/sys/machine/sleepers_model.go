//go:build model

package machine

import "github.com/proberen/proberen/internal/verify/model"

// Sleepers blocks tasks, and fails the schedule on a wake-up that finds nobody. Outside a
// task it is the real one.
type Sleepers struct {
	sleepers

	parked, woken int // how many tasks have taken a place, and been woken
}

// Park takes a place, calls Unlock, sleeps until it is woken and calls Lock.
func (s *Sleepers) Park() {
	if !model.Exploring() {
		s.sleepers.Park()
		return
	}
	model.Step("take a place")
	ahead := s.parked
	s.parked++
	s.cond.L.Unlock()
	model.OutsideQueueLock("park")
	model.Sleep("park", func() bool { return s.woken > ahead })
	s.cond.L.Lock()
}

// Unpark wakes whoever took its place first. Like the runtime, it reads the two counts one
// after the other. Where the runtime would then do nothing, the schedule fails.
func (s *Sleepers) Unpark() {
	if !model.Exploring() {
		s.sleepers.Unpark()
		return
	}
	model.OutsideQueueLock("wake")
	model.Step("count the sleepers")
	parked := s.parked
	model.Step("wake")
	model.Assert(s.woken < parked, "a wake-up found nobody")
	s.woken++
}
