//go:build model

package machine

import "github.com/proberen/proberen/internal/verify/model"

// Sleepers blocks tasks of the model checker, and fails the test if a wake-up finds nobody. Outside
// the model checker it is the real one.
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

// Unpark wakes the task that took its place first. Like sync.Cond.Signal it reads its two counts in
// separate steps, and where Signal would then do nothing, the test fails.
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
