//go:build model

package waitq

import (
	"math"
	"testing"

	"github.com/proberen/proberen/internal/verify/model"
)

// A rig is a Line behind an ideal door, with the truth about who sleeps in it.
type rig struct {
	line        Line
	door, guard model.Semaphore
	asleep      int
}

func (r *rig) Lock() { r.asleep-- }

func (r *rig) Unlock() {
	r.line.Count()
	r.door.Signal()
}

func (r *rig) sleep() {
	r.door.Wait()
	r.asleep++
	r.line.Join(r).Park()
}

func (r *rig) wakeFirst() {
	r.guard.Wait()
	if !r.line.Empty() {
		r.line.WakeFirst()
	}
	r.guard.Signal()
}

func (r *rig) wakeAll() {
	r.guard.Wait()
	r.line.WakeAll()
	r.guard.Signal()
}

// explore runs script with one sleeper in line, whose count has just wrapped. Then each
// WakeFirst must wake exactly one, until the line is empty.
func explore(t *testing.T, preemptions int, script func(*rig)) {
	t.Helper()
	model.Check(t, preemptions, func() {
		r := &rig{door: model.Semaphore{Value: 1}, guard: model.Semaphore{Value: 1}}
		r.line.joined.Store(math.MaxUint32)
		r.line.woken.Store(math.MaxUint32)
		model.Go("first", r.sleep)
		model.Settle()
		script(r)
		model.Settle()
		for left := r.asleep; left > 0; left-- {
			r.wakeFirst()
			model.Settle()
			model.Assert(r.asleep == left-1, "a WakeFirst did not wake exactly one")
		}
		model.Assert(r.line.Empty(), "the line counts somebody who has gone")
	})
}

func TestLineCountsItsSleepersWhateverAJoinRaces(t *testing.T) {
	explore(t, 3, func(r *rig) {
		model.Go("A", func() { r.sleep(); r.sleep() })
		model.Go("B", func() { r.wakeAll(); r.wakeFirst(); r.wakeAll() })
		model.Settle()
		for r.asleep > 0 {
			r.wakeAll()
			model.Settle()
		}
		model.Go("last", r.sleep)
	})
}

func TestLineComesBackToASide(t *testing.T) {
	explore(t, 2, func(r *rig) {
		model.Go("A", r.sleep)
		model.Go("B", r.sleep)
		model.Go("C", r.wakeFirst)
		r.wakeAll()
		r.wakeAll()
	})
}

func TestLineThatIsNeverEmptyNeverSeemsSo(t *testing.T) {
	explore(t, 3, func(r *rig) {
		model.Go("A", func() { model.Assert(!r.line.Empty(), "the line seemed empty") })
		second := model.Go("second", r.sleep)
		model.Await(second.Waited)
		r.wakeFirst()
	})
}
