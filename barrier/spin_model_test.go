//go:build model

package barrier

import (
	"context"
	"errors"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

// A new barrier does not spin, so these programs start from one that has begun to. The generated
// programs reach the spin too, in every round after their first.

// spinningWaits lists the ways to wait at a barrier that spins. Each function returns the wait at
// a new barrier for the given number of parties.
var spinningWaits = map[string]func(parties int) func(context.Context) error{
	"Barrier": func(parties int) func(context.Context) error { return waitAt(spinningBarrier(parties)) },
	"Phaser": func(parties int) func(context.Context) error {
		p := spinningPhaser(parties)
		return func(ctx context.Context) error { return p.Await(ctx, p.Arrive()) }
	},
}

// spinsBeforeParking reports whether a task that calls wait spins. The task must then park, and
// must not yield.
func spinsBeforeParking(wait func(context.Context) error) bool {
	ctx := model.NewContext()
	task := model.Go("waiter", func() { _ = wait(ctx) })
	model.Settle()
	model.Assert(!task.Done() && !task.Yielded(), "a waiter returned or yielded instead of parking")
	spun := task.Paused()
	ctx.Cancel()
	model.Await(task.Done)
	return spun
}

// The model checker has two processors.
func TestWaitersSpinOnlyIfEachPartyHasAProcessor(t *testing.T) {
	for name, fresh := range spinningWaits {
		t.Run(name, func(t *testing.T) {
			model.Check(t, 0, func() {
				model.Assert(spinsBeforeParking(fresh(2)), "one of two parties did not spin")
				model.Assert(!spinsBeforeParking(fresh(3)), "one of three parties spun")
				model.Assert(!spinsBeforeParking(lockSteps[name](2)), "a party spun at a new barrier")
			})
		})
	}
}

func TestAwaitDoesNotSpinForALaterPhase(t *testing.T) {
	model.Check(t, 0, func() {
		p := spinningPhaser(2)
		model.Assert(!spinsBeforeParking(func(ctx context.Context) error { return p.Await(ctx, 1) }), "Await spun")
	})
}

func TestCancellationEndsTheSpin(t *testing.T) {
	model.Check(t, 3, func() {
		b, ctx := spinningBarrier(2), model.NewContext()
		task := model.Go("A", func() { _, _ = b.Wait(ctx) })
		ctx.Cancel()
		pausedBefore := task.Paused()
		model.Join()
		model.Assert(pausedBefore || !task.Paused(), "a waiter began to spin after it was cancelled")
	})
}

func TestSpinnersNeverGetARoundAhead(t *testing.T) {
	const parties, rounds = 2, 3
	for name, fresh := range spinningWaits {
		t.Run(name, func(t *testing.T) {
			model.Check(t, 2, func() {
				wait, ctx := fresh(parties), model.NewContext()
				var arrivals [rounds]int
				together(parties, func(int) {
					for round := range rounds {
						arrivals[round]++
						model.Assert(wait(ctx) == nil && arrivals[round] == parties, "a party did not pass with the other")
					}
				})
			})
		})
	}
}

func TestCancelledSpinnerPassesWithTheOtherOrBreaks(t *testing.T) {
	for name, action := range map[string]func() error{"no_action": nil, "action": func() error { model.Step("action"); return nil }} {
		t.Run(name, func(t *testing.T) {
			model.Check(t, 3, func() {
				b, ctx, errs := spinningBarrier(2, WithAction(action)), firstDoomed(), make([]error, 2)
				together(2, func(id int) { _, errs[id] = b.Wait(ctx(id)) })
				model.Assert(allOrNone(errs) != b.Broken() && b.idle(), "the barrier is in the wrong state at the end")
			})
		})
	}
}

func TestResetFailsASpinner(t *testing.T) {
	model.Check(t, 3, func() {
		b := spinningBarrier(2)
		model.Go("A", func() {
			_, err := b.Wait(model.NewContext())
			model.Assert(errors.Is(err, ErrBroken), "a party passed a round that was reset")
		})
		b.Reset()
		finish(b)
	})
}

// The last party returns, and destroys the barrier, while the first may still be spinning.
func TestLastPartyMayDestroyTheBarrierUnderASpinner(t *testing.T) {
	model.Check(t, 3, func() {
		b, ctx, destroyed := spinningBarrier(2), firstDoomed(), false
		together(2, func(id int) {
			if _, err := b.Wait(ctx(id)); err == nil && !destroyed {
				destroyed = true
				model.Retire(b, false)
			}
		})
	})
}

func TestCancelledSpinnerAtAPhaserAffectsNobody(t *testing.T) {
	model.Check(t, 2, func() {
		p, ctx := spinningPhaser(2), model.Doomed()
		model.Go("A", func() {
			if locktest.Served(ctx, p.Await(ctx, p.Arrive())) {
				model.Assert(p.Phase() == 1, "Await returned early")
			}
		})
		model.Assert(p.Await(context.Background(), p.Arrive()) == nil, "the party that was not cancelled failed")
		model.Join()
		model.Assert(p.Phase() == 1 && p.idle(), "the phaser is not idle at the end")
	})
}
