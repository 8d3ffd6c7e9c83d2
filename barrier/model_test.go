//go:build model

package barrier

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

// together runs party as n tasks, and then waits until every task has ended, including those
// that were started earlier.
func together(n int, party func(id int)) {
	for id := range n {
		model.Go(string(rune('A'+id)), func() { party(id) })
	}
	model.Join()
}

// firstDoomed returns each party's context. That of party 0 is cancelled at some point, and the
// others cannot be cancelled.
func firstDoomed() func(id int) context.Context {
	doomed := model.Doomed()
	return func(id int) context.Context { return [...]context.Context{doomed, context.Background()}[min(id, 1)] }
}

func TestNobodyGetsARoundAhead(t *testing.T) {
	const rounds = 2
	for name, fresh := range lockSteps {
		for parties, preemptions := range map[int]int{2: 3, 3: 2} {
			t.Run(fmt.Sprintf("%s/%d", name, parties), func(t *testing.T) {
				program := func() {
					wait := fresh(parties)
					var arrivals [rounds]int
					together(parties, func(int) {
						for round := range rounds {
							arrivals[round]++
							model.Assert(wait(context.Background()) == nil, "a wait failed")
							model.Assert(arrivals[round] == parties, "a party passed before all had arrived")
						}
					})
				}
				if name == "TwoPhase" && parties == 3 {
					model.CheckRandom(t, 50_000, program) // each wait makes some twenty semaphore calls, too many for a complete search
				} else {
					model.Check(t, preemptions, program)
				}
			})
		}
	}
}

// allOrNone checks the errors of one round in which party 0 may have been cancelled.
func allOrNone(errs []error) (passed bool) {
	passed = errs[0] == nil
	for id, err := range errs {
		model.Assert((err == nil) == passed, "a round passed for some of its parties only")
		model.Assert(passed || errors.Is(err, [...]error{context.Canceled, ErrBroken}[min(id, 1)]), "a party got the wrong error")
	}
	return passed
}

func TestRoundPassesForAllOrNone(t *testing.T) {
	for parties, preemptions := range map[int]int{2: 3, 3: 2} {
		t.Run(fmt.Sprint(parties), func(t *testing.T) {
			model.Check(t, preemptions, func() {
				b, ctx, errs := New(parties), firstDoomed(), make([]error, parties)
				together(parties, func(id int) { _, errs[id] = b.Wait(ctx(id)) })
				model.Assert(allOrNone(errs) != b.Broken() && b.idle(), "the barrier is in the wrong state at the end")
			})
		})
	}
}

// The first party to pass destroys the barrier, while another party's context ends too late to
// cancel its wait. That party must not touch the barrier afterwards.
func TestFirstToPassMayDestroyTheBarrier(t *testing.T) {
	for name, action := range map[string]func() error{"no_action": nil, "action": func() error { return nil }} {
		t.Run(name, func(t *testing.T) {
			model.Check(t, 2, func() {
				b, ctx, destroyed := New(3, WithAction(action)), firstDoomed(), false
				together(3, func(id int) {
					if _, err := b.Wait(ctx(id)); err == nil && !destroyed {
						destroyed = true
						model.Retire(b, false)
					}
				})
			})
		})
	}
}

// A party of the first round is cancelled too late, and goes for the queue lock. Meanwhile a second
// round fills. That must not let an uncancellable party of the first round return, and destroy the
// barrier, before the cancelled one has finished with it.
func TestFirstToPassOfEachRoundMayDestroyTheBarrier(t *testing.T) {
	model.CheckRandom(t, 100_000, func() {
		b, ctx, laterPassed := New(3), model.NewContext(), false
		model.Go("cancelled", func() { _, _ = b.Wait(ctx) })
		model.Go("uncancellable", func() {
			if _, err := b.Wait(context.Background()); err == nil {
				model.Await(func() bool { return laterPassed })
				model.Retire(b, false)
			}
		})
		model.Settle()
		model.Go("leader", func() { _, _ = b.Wait(context.Background()) })
		model.Await(func() bool { return b.waiting == 0 })
		ctx.Cancel()
		together(3, func(int) { _, _ = b.Wait(context.Background()); laterPassed = true })
	})
}

func TestMixedParties(t *testing.T) {
	model.CheckRandom(t, 100_000, func() {
		const parties, rounds = 5, 2
		b, live := New(parties), model.NewContext()
		var arrivals [rounds]int
		together(parties, func(id int) {
			for round := range rounds {
				arrivals[round]++
				_, err := b.Wait([...]context.Context{live, context.Background()}[id%2])
				model.Assert(err == nil && arrivals[round] == parties, "a party did not pass with the rest")
			}
		})
		model.Assert(b.idle(), "the barrier is not idle at the end")
	})
}

func TestLateCancellationTouchesNoLaterRound(t *testing.T) {
	model.Check(t, 3, func() {
		b, ctx := New(2, WithAction(func() error { model.Step("action"); return nil })), firstDoomed()
		together(2, func(id int) {
			if _, err := b.Wait(ctx(id)); err == nil {
				_, err = b.Wait(context.Background())
				model.Assert(err == nil, "a cancellation that came too late broke a later round")
			}
		})
	})
}

func TestExtraArrivalsFillLaterRounds(t *testing.T) {
	model.Check(t, 2, func() {
		acting, actions := false, 0
		b := New(2, WithAction(func() error {
			model.Assert(!acting, "two actions overlap")
			acting = true
			model.Step("action")
			acting = false
			actions++
			return nil
		}))
		var arrivals []int
		together(4, func(int) {
			arrival, _ := b.Wait(context.Background())
			arrivals = append(arrivals, arrival)
			model.Assert(len(arrivals) <= 2*actions, "a party was released before its action had run")
		})
		slices.Sort(arrivals)
		model.Assert(slices.Equal(arrivals, []int{0, 0, 1, 1}) && b.idle(), "the rounds were not filled in order")
	})
}

// With no action, a round can fill while the leader of the one before is still waking it.
func TestWakeUpIsNotLostToALaterRound(t *testing.T) {
	model.Check(t, 2, func() {
		b := New(2)
		together(4, func(int) {
			_, err := b.Wait(context.Background())
			model.Assert(err == nil, "a full round did not pass")
		})
	})
}

// finish resets b once no task can run, and waits for the tasks to end. It is needed because an
// earlier Reset can leave a party with nobody to meet.
func finish(b *Barrier) {
	model.Settle()
	b.Reset()
	model.Join()
	model.Assert(b.idle() && !b.Broken(), "the barrier is broken or in use at the end")
}

func TestResetRacesARound(t *testing.T) {
	for name, result := range map[string]error{"action_passes": nil, "action_fails": errors.New("no")} {
		t.Run(name, func(t *testing.T) {
			model.Check(t, 2, func() {
				passes, rounds := 0, 0
				b := New(2, WithAction(func() error { model.Step("action"); rounds++; return result }))
				for _, name := range []string{"A", "B", "C"} {
					model.Go(name, func() {
						_, err := b.Wait(context.Background())
						model.Assert(err == nil || errors.Is(err, ErrBroken), "a party got the wrong error")
						if errors.Is(err, result) {
							passes++
						}
					})
				}
				b.Reset()
				finish(b)
				model.Assert(passes == 2*rounds, "a round's result reached some of its parties only")
			})
		})
	}
}

// A party may wake only after later rounds have passed and failed.
func TestResetsRaceRoundsWithNoAction(t *testing.T) {
	model.Check(t, 2, func() {
		b := New(2)
		var passed [2]int
		for _, name := range []string{"A", "B", "C", "D"} {
			model.Go(name, func() {
				if arrival, err := b.Wait(context.Background()); err == nil {
					passed[arrival]++
				}
			})
		}
		b.Reset()
		finish(b)
		model.Assert(passed[0] == passed[1], "a round passed for some of its parties only")
	})
}

func TestLaterFailureHidesNoEarlierOne(t *testing.T) {
	model.Check(t, 3, func() {
		b := New(2)
		for _, name := range []string{"A", "B"} {
			model.Await(model.Go(name, func() {
				_, err := b.Wait(context.Background())
				model.Assert(errors.Is(err, ErrBroken), "a party passed a round that was reset")
			}).Waited)
			b.Reset()
		}
	})
}

func TestBarrierUnderRandomSchedules(t *testing.T) {
	model.CheckRandom(t, 100_000, func() {
		passes, actions, good := 0, 0, 0
		b := New(2, WithAction(func() error {
			model.Step("action")
			if actions++; actions == 2 {
				return errors.New("no")
			}
			good++
			return nil
		}))
		ctx := firstDoomed()
		for id := range 6 {
			model.Go(string(rune('A'+id)), func() {
				if _, err := b.Wait(ctx(id)); err == nil {
					passes++
				}
			})
		}
		b.Reset()
		finish(b)
		model.Assert(passes == 2*good, "a round passed for some of its parties only")
	})
}

func TestGatheringPassesForAllOrNone(t *testing.T) {
	for parties, preemptions := range map[int]int{2: 3, 3: 2} {
		t.Run(fmt.Sprint(parties), func(t *testing.T) {
			model.Check(t, preemptions, func() {
				b, ctx, errs := NewTwoPhase(parties), firstDoomed(), make([]error, parties)
				together(parties, func(id int) { errs[id] = b.Enter(ctx(id)) })
				model.Assert(allOrNone(errs) != b.state.broken, "the barrier is in the wrong state at the end")
			})
		})
	}
}

func TestTwoPhaseWaitRacesACancellation(t *testing.T) {
	model.Check(t, 3, func() {
		b, ctx, errs := NewTwoPhase(2), firstDoomed(), make([]error, 2)
		together(2, func(id int) { errs[id] = b.Wait(ctx(id)) })
		allOrNone(errs)
	})
}

func TestLastToGatherWaitsForNobody(t *testing.T) {
	model.Check(t, 0, func() {
		b, through := NewTwoPhase(2), false
		model.Go("A", func() {
			_ = b.Enter(context.Background())
			through = true
		})
		model.Settle()
		model.Assert(b.Enter(context.Background()) == nil && !through, "the last party waited for the first")
	})
}

func TestDeregisterCompletesAPhase(t *testing.T) {
	model.Check(t, 2, func() {
		p := NewPhaser(3)
		model.Go("C", p.Deregister)
		together(2, func(int) { _ = p.Await(context.Background(), p.Arrive()) })
		model.Assert(p.Phase() == 1 && p.idle(), "not exactly one phase is complete")
	})
}

func TestRegisterRacesTheLastArrival(t *testing.T) {
	model.Check(t, 3, func() {
		p := NewPhaser(1)
		joined := false
		model.Go("A", func() {
			p.Register()
			phase := p.Phase()
			joined = true
			model.Assert(p.Arrive() == phase, "a phase did not wait for a registered party")
		})
		_ = p.Await(context.Background(), p.Arrive())
		model.Assert(p.Phase() == 1 || joined, "a phase completed twice")
	})
}

func TestCancelledAwaitAffectsNobody(t *testing.T) {
	for phase := range uint64(2) {
		t.Run(fmt.Sprint("phase=", phase), func(t *testing.T) {
			model.Check(t, 2, func() {
				p, ctx := NewPhaser(1), model.Doomed()
				model.Go("A", func() {
					if locktest.Served(ctx, p.Await(ctx, phase)) {
						model.Assert(p.Phase() > phase, "an Await returned early")
					}
				})
				model.Go("B", func() {
					_ = p.Await(context.Background(), 1)
					model.Assert(p.Phase() == 2, "an Await returned early")
				})
				p.Arrive()
				p.Arrive()
				model.Join()
				model.Assert(p.idle(), "the phaser is not idle at the end")
			})
		})
	}
}
