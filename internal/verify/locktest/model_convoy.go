//go:build model

package locktest

import (
	"slices"
	"testing"
	"time"

	"github.com/proberen/proberen/internal/verify/model"
)

// Section runs inside while it holds a lock.
type Section func(inside func())

// RunConvoy explores when the users of the locks that fresh makes yield: never while holds
// are few or long, and in a convoy if and only if yields is set.
func RunConvoy(t *testing.T, fresh func() Section, yields bool) {
	// The holder takes as many turns as each waiter, so this makes more than Convoy hand-offs.
	const waiters, rounds = 2, Convoy / 2
	t.Helper()
	t.Run("few_hand_offs", func(t *testing.T) {
		model.Check(t, 0, func() {
			model.Assert(!queueAndRelock(fresh(), 1, 5, 0), "a task yielded outside a convoy")
		})
	})
	t.Run("long_holds", func(t *testing.T) {
		model.CheckOnce(t, func() {
			model.Assert(!queueAndRelock(fresh(), waiters, rounds, time.Millisecond), "a task yielded between long holds")
		})
	})
	t.Run("convoy", func(t *testing.T) {
		model.CheckOnce(t, func() {
			if queueAndRelock(fresh(), waiters, rounds, 0) != yields {
				model.Failf("in a convoy, whether a task yields should be %v", yields)
			}
		})
	})
}

// queueAndRelock parks waiters behind a holder, and then has them all take the lock again
// and again. It reports whether any yielded.
func queueAndRelock(section Section, waiters, rounds int, hold time.Duration) (yielded bool) {
	tasks := []*model.Task{model.Self()}
	relock := func() {
		for range rounds {
			section(func() { model.Elapse(hold) })
		}
	}
	section(func() {
		for id := range waiters {
			tasks = append(tasks, model.Go(string(rune('A'+id)), relock))
		}
		model.Settle()
	})
	relock()
	model.Join()
	return slices.ContainsFunc(tasks, (*model.Task).Yielded)
}

func (s Subject) section() Section {
	l := s.New(1)
	return func(inside func()) {
		l.Lock(0)
		inside()
		l.Unlock(0)
	}
}
