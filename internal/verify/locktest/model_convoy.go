//go:build model

package locktest

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/verify/model"
)

// Convoy is more hand-offs in a row than any type needs before it takes them for a convoy.
const Convoy = 300

// InConvoy makes every lock behave as if it were in a convoy, for the rest of this run of the
// model checker or until a long hold ends the convoy.
func InConvoy() { backoff.AssumeConvoy() }

// Section takes a lock, calls inside, and releases the lock.
type Section func(inside func())

// RunConvoy checks when the users of a lock yield after unlocking. They must not yield while
// hand-offs are few or holds are long, nor because of a convoy that is over or is at another
// lock. In a convoy they must yield if yields is true, and must not otherwise. Each call of fresh
// must return a section of a new lock.
func RunConvoy(t *testing.T, fresh func() Section, yields bool) {
	// The holder takes as many turns as each waiter, so this makes more than Convoy hand-offs.
	const waiters, rounds = 2, Convoy / 2
	// This makes a convoy too, but a short one. A semaphore ends a long streak as its queue empties.
	const fewerRounds = 40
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
	// In the model checker the histories of all locks share one slot, as if their addresses collided.
	t.Run("convoy_at_another_lock", func(t *testing.T) {
		model.CheckOnce(t, func() {
			busy, quiet := fresh(), fresh()
			queueAndRelock(busy, waiters, fewerRounds, 0)
			model.Assert(!queueAndRelock(quiet, waiters, 2, 0), "a task yielded because of another lock's convoy")
		})
	})
	// Time passes while the lock is idle, so no release sees a long hold. If a waiter then resumes
	// before its releaser has looked at the clock, only the waiter can tell that the convoy is over.
	t.Run("convoy_long_ago", func(t *testing.T) {
		for steps := range 30 {
			model.CheckOnce(t, func() {
				section := fresh()
				queueAndRelock(section, waiters, fewerRounds, 0)
				model.Elapse(time.Second)
				model.Assert(!releaseSlowly(section, steps), "a task yielded because of a convoy that was long over")
			})
		}
	})
}

// queueAndRelock parks waiters behind the caller, and then has them and the caller each take the
// lock for the given number of rounds. It reports whether any of them yielded meanwhile.
func queueAndRelock(section Section, waiters, rounds int, hold time.Duration) (yielded bool) {
	relock := func() {
		for range rounds {
			section(func() { model.Elapse(hold) })
		}
	}
	var tasks []*model.Task
	tasks = append(tasks, model.Go("holder", func() {
		section(func() {
			for id := range waiters {
				tasks = append(tasks, model.Go(string(rune('A'+id)), relock))
			}
			model.Settle()
		})
		relock()
	}))
	model.Join()
	return slices.ContainsFunc(tasks, (*model.Task).Yielded)
}

// releaseSlowly passes the lock through two parked waiters. The first releaser stops after the
// given number of steps, until the waiters have done all that they can. It reports whether any
// task yielded although it had nothing to wait for.
func releaseSlowly(section Section, steps int) (yielded bool) {
	var tasks []*model.Task
	parked, resume := false, false
	tasks = append(tasks, model.Go("holder", func() {
		section(func() {
			model.Await(func() bool { return parked })
			model.Self().Stall(steps, func() bool { return resume })
		})
	}))
	model.Settle()
	for _, name := range []string{"A", "B"} {
		tasks = append(tasks, model.Go(name, func() { section(func() {}) }))
		model.Settle()
	}
	parked = true
	model.Settle()
	resume = true
	model.Join()
	return slices.ContainsFunc(tasks, (*model.Task).YieldedVoluntarily)
}

// Batch is how many waiters [RunBatch] has one release admit.
const Batch = 40

// RunBatch checks that one release that admits many waiters is not taken for a convoy. Each call
// of fresh must return two sections of a new lock: exclusive keeps everyone else out, and Batch
// callers can be inside shared together.
func RunBatch(t *testing.T, fresh func() (exclusive, shared Section)) {
	t.Helper()
	// Each admitted waiter leaves either as soon as it runs, or only once all of them are inside.
	for name, together := range map[string]bool{"one_by_one": false, "together": true} {
		t.Run(name, func(t *testing.T) {
			model.CheckOnce(t, func() {
				exclusive, shared := fresh()
				tasks, inside := []*model.Task{model.Self()}, 0
				visit := func() {
					inside++
					model.Await(func() bool { return !together || inside == Batch })
				}
				exclusive(func() {
					for i := range Batch {
						tasks = append(tasks, model.Go(strconv.Itoa(i), func() { shared(visit) }))
					}
					model.Settle()
					for _, name := range []string{"A", "B"} {
						tasks = append(tasks, model.Go(name, func() { exclusive(func() {}) }))
					}
					model.Settle()
				})
				model.Join()
				model.Assert(!slices.ContainsFunc(tasks, (*model.Task).Yielded), "a task yielded after one release had admitted many")
			})
		})
	}
}

func (s Subject) section() Section {
	l := s.New(1)
	return func(inside func()) {
		l.Lock(0)
		inside()
		l.Unlock(0)
	}
}
