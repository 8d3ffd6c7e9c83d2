//go:build model

package monitor

import (
	"context"
	"testing"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

func TestNewcomerMayEnterAheadOfAWokenWaiter(t *testing.T) {
	barged := false
	model.Check(t, 1, inStore(barging, func(s *store) {
		s.taker("A", 1)
		model.Settle()
		s.add(1)
		s.Do(func(*int) { barged = barged || s.served == "" })
	}))
	if !barged {
		t.Error("no schedule let the newcomer in first")
	}
}

// A is woken, and a newcomer may take its item. A must then still be served before B.
func TestWaiterThatWasPassedKeepsItsPlace(t *testing.T) {
	model.Check(t, 2, inStore(barging, func(s *store) {
		for _, name := range []string{"A", "B"} {
			s.taker(name, 1)
			model.Settle()
		}
		s.add(1)
		s.Do(func(stock *int) { *stock = 0 })
		model.Settle()
		s.add(2)
		model.Join()
		model.Assert(s.served == "AB", "a later waiter went first")
	}))
}

// A is woken for a stock of 1, and a newcomer changes that to 2 without searching the queue. Only A
// can then wake B, although its own predicate is false.
func TestSuccessorThatCannotGoOnWakesOneThatCan(t *testing.T) {
	model.Check(t, 2, inStore(barging, func(s *store) {
		ctx := model.NewContext()
		model.Go("A", func() {
			locktest.Served(ctx, s.When(ctx, func(stock *int) bool { return *stock == 1 }, func(*int) {}))
		})
		model.Settle()
		s.taker("B", 2)
		model.Settle()
		s.add(1)
		s.add(1)
		model.Settle()
		model.Assert(s.served == "B", "a waiter whose predicate holds is asleep")
		ctx.Cancel()
	}))
}

// As above, but the waiter that can go on is ahead of the successor in the queue.
func TestSuccessorThatCannotGoOnWakesAnOlderWaiter(t *testing.T) {
	model.Check(t, 1, inStore(barging, func(s *store) {
		s.taker("A", 2)
		model.Settle()
		ctx := model.NewContext()
		model.Go("B", func() {
			locktest.Served(ctx, s.When(ctx, func(stock *int) bool { return *stock == 1 }, func(*int) {}))
		})
		model.Settle()
		s.add(1)
		s.add(1)
		model.Settle()
		model.Assert(s.served == "A", "a waiter whose predicate holds is asleep")
		ctx.Cancel()
	}))
}

// B takes the lock ahead of A only to find its predicate false. That is a pass like any other, so if
// it is the last one allowed, B must leave the lock to A.
func TestNewcomerThatWaitsKeepsToTheBoundOnPasses(t *testing.T) {
	model.Check(t, 1, inStore(barging, func(s *store) {
		s.taker("A", 1)
		model.Settle()
		passes := 0
		pass := func(*int) {
			if s.served == "" {
				passes++
			}
			model.Assert(passes <= backoff.MaxPasses, "a waiter was passed too often")
		}
		s.add(1)
		for range backoff.MaxPasses - 1 {
			s.Do(pass)
		}
		ctx := model.NewContext()
		model.Go("B", func() {
			self := model.Self()
			locktest.Served(ctx, s.When(ctx, func(stock *int) bool {
				if model.Self() == self {
					pass(stock)
				}
				return false
			}, pass))
		})
		model.Go("C", func() { s.Do(pass) })
		model.Settle()
		ctx.Cancel()
	}))
}

// The successor finds the lock held by a newcomer, and parks again. If that newcomer then has to
// wait too, it must search the whole queue, although it has not changed the value.
func TestNewcomerThatWaitsWakesASuccessorThatParkedAgain(t *testing.T) {
	model.Check(t, 2, inStore(barging, func(s *store) {
		s.taker("A", 1)
		model.Settle()
		s.add(1)
		s.taker("B", 2)
		model.Settle()
		model.Assert(s.served == "A", "a waiter whose predicate holds is asleep")
		s.add(2)
	}))
}

// A waits for an even stock and B for an odd one. A newcomer changes the stock each time one of them
// has been woken, so that it finds its predicate false and wakes the other. That must not reset the
// count of passes for C, which is behind them and whose predicate stays true.
func TestWakeUpsInVainDoNotStarveALaterWaiter(t *testing.T) {
	const ahead = 2
	model.Check(t, 0, inStore(barging, func(s *store) {
		ctx, inVain := model.NewContext(), false
		for remainder, name := range []string{"A", "B"} {
			model.Go(name, func() {
				self := model.Self()
				locktest.Served(ctx, s.When(ctx, func(stock *int) bool {
					inVain = inVain || model.Self() == self
					return *stock > 0 && *stock%2 == remainder
				}, func(*int) {}))
			})
			model.Settle()
		}
		c := model.Go("C", func() {
			_ = s.When(context.Background(), func(stock *int) bool { return *stock > 0 }, func(*int) { s.served = "C" })
		})
		model.Settle()
		s.add(1)
		for passes := 0; s.served == ""; passes++ {
			model.Assert(passes <= (ahead+1)*backoff.MaxPasses, "a waiter was passed too often")
			inVain = false
			s.add(1)
			model.Await(func() bool { return inVain || c.Done() })
		}
		ctx.Cancel()
	}))
}

// A is a successor when C parks, so C's search skips it. While that search runs B's predicate, A
// may find the lock held and park again. Then the search must not end without waking it.
func TestSearchWakesASuccessorThatParkedAgainMeanwhile(t *testing.T) {
	model.Check(t, 2, inStore(barging, func(s *store) {
		ctx := model.NewContext()
		s.taker("A", 1)
		model.Settle()
		s.cancellableTaker("B", 9, ctx)
		model.Settle()
		s.add(1)
		s.cancellableTaker("C", 9, ctx)
		model.Settle()
		model.Assert(s.served == "A", "a waiter whose predicate holds is asleep")
		ctx.Cancel()
	}))
}

func TestCancelledSuccessorWakesTheNextWaiter(t *testing.T) {
	model.Check(t, 2, inStore(barging, func(s *store) {
		s.cancellableTaker("A", 1, model.Doomed())
		model.Settle()
		s.taker("B", 1)
		model.Settle()
		for range backoff.MaxPasses + 1 {
			s.add(1)
		}
	}))
}
