//go:build model

package monitor

import (
	"context"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

// A store is a Monitor of a stock of items. It fails the test if two tasks are ever inside at once.
type store struct {
	*Monitor[int]

	inside bool
	served string
}

// exploreStore explores script on a strict monitor and on a barging one.
func exploreStore(t *testing.T, preemptions int, script func(*store)) {
	t.Helper()
	inEachOrder(t, func(t *testing.T, fresh func() *Monitor[int]) {
		model.Check(t, preemptions, inStore(fresh, script))
	})
}

func strict() *Monitor[int]  { return New(0) }
func barging() *Monitor[int] { return NewBarging(0) }

// inStore returns a program that runs script on a fresh store, and checks that it leaves that idle.
func inStore(fresh func() *Monitor[int], script func(*store)) func() {
	return func() {
		s := &store{Monitor: fresh()}
		script(s)
		model.Join()
		model.Assert(s.idle(), "the monitor is not idle at the end")
	}
}

func (s *store) occupy(op string) {
	model.Assert(!s.inside, "exclusion fails")
	s.inside = true
	model.Step(op)
	s.inside = false
}

func (s *store) add(n int) {
	s.Do(func(stock *int) { s.occupy("add"); *stock += n })
}

// take waits for n items, and checks what When promises of its predicate.
func (s *store) take(ctx context.Context, name string, n int) error {
	returned := false
	defer func() { returned = true }()
	return s.When(ctx, func(stock *int) bool {
		s.occupy("predicate")
		model.Assert(!returned, "a predicate ran after its When had returned")
		return *stock >= n
	}, func(stock *int) {
		s.occupy("take")
		model.Assert(*stock >= n, "a body ran with its predicate false")
		*stock -= n
		s.served += name
	})
}

func (s *store) taker(name string, n int) {
	model.Go(name, func() { model.Assert(s.take(context.Background(), name, n) == nil, "When failed") })
}

func (s *store) cancellableTaker(name string, n int, ctx *model.Context) {
	model.Go(name, func() { locktest.Served(ctx, s.take(ctx, name, n)) })
}

func TestDoExcludes(t *testing.T) {
	exploreStore(t, 2, func(s *store) {
		model.Go("A", func() { s.add(1) })
		model.Go("B", func() { s.add(1) })
		s.add(1)
	})
}

func TestWhenMissesNoChange(t *testing.T) {
	exploreStore(t, 3, func(s *store) {
		s.taker("A", 2)
		s.add(1)
		s.add(1)
	})
}

func TestWhenWakesOneAfterAnother(t *testing.T) {
	exploreStore(t, 2, func(s *store) {
		s.taker("A", 1)
		s.taker("B", 2)
		s.add(3)
	})
}

func TestOldestAbleWaiterGoesFirst(t *testing.T) {
	model.Check(t, 2, inStore(strict, func(s *store) {
		for i, n := range []int{5, 1, 1} {
			s.taker(string(rune('A'+i)), n)
			model.Settle()
		}
		s.add(1)
		s.Do(func(*int) { model.Assert(s.served == "B", "the oldest waiter that could go on was passed") })
		s.add(6)
	}))
}

func TestDoYieldsOnlyInAConvoy(t *testing.T) {
	inEachOrder(t, func(t *testing.T, fresh func() *Monitor[int]) {
		locktest.RunConvoy(t, func() locktest.Section {
			m := fresh()
			return func(inside func()) { m.Do(func(*int) { inside() }) }
		}, !fresh().lock.barging)
	})
}

// A queues while the monitor is busy, and B finds it free but its predicate false.
func TestWhenThatFoundTheMonitorBusyStaysAheadOfALaterOne(t *testing.T) {
	exploreStore(t, 2, func(s *store) {
		s.Do(func(*int) {
			s.taker("A", 1)
			model.Settle()
		})
		s.taker("B", 1)
		model.Settle()
		s.add(2)
		model.Join()
		model.Assert(s.served == "AB", "a later When went first")
	})
}

// A producer that yielded to its consumer would fall behind every busy goroutine of the
// program, again and again.
func TestDoNeverYieldsToAWhen(t *testing.T) {
	model.Check(t, 0, inStore(strict, func(s *store) {
		for range locktest.Convoy {
			s.taker("W", 1)
			model.Settle()
			producer := model.Go("P", func() { s.add(1) })
			model.Join()
			model.Assert(!producer.Yielded(), "a Do yielded to a When")
		}
	}))
}

func TestWhenRacesACancellation(t *testing.T) {
	exploreStore(t, 3, func(s *store) {
		s.cancellableTaker("A", 1, model.Doomed())
		s.add(0)
		s.add(1)
	})
}

func TestCancelledWhenStrandsNobody(t *testing.T) {
	exploreStore(t, 2, func(s *store) {
		s.cancellableTaker("A", 1, model.Doomed())
		s.taker("B", 1)
		s.add(2)
	})
}

func TestCancelledDoBehindAServedWhenStrandsNobody(t *testing.T) {
	exploreStore(t, 2, func(s *store) {
		s.taker("A", 1)
		model.Settle()
		s.add(1)
		ctx := model.Doomed()
		model.Go("B", func() { locktest.Served(ctx, s.DoContext(ctx, func(*int) { s.occupy("visit") })) })
		s.add(1)
	})
}

func TestCancelThenLeave(t *testing.T) {
	for name, enter := range map[string]func(*store, *model.Context, func(*int)) error{
		"DoContext": func(s *store, ctx *model.Context, f func(*int)) error { return s.DoContext(ctx, f) },
		"When": func(s *store, ctx *model.Context, f func(*int)) error {
			return s.When(ctx, func(stock *int) bool { return *stock > 0 }, f)
		},
	} {
		t.Run(name, func(t *testing.T) {
			exploreStore(t, 3, func(s *store) {
				ctx := model.NewContext()
				model.Go("A", func() {
					locktest.Served(ctx, enter(s, ctx, func(stock *int) {
						model.Assert(*stock == 0, "served by an exit that followed the cancellation")
					}))
				})
				s.Do(func(stock *int) { *stock++; ctx.Cancel() })
			})
		})
	}
}

func TestPredicatePanicsInItsOwnWhen(t *testing.T) {
	exploreStore(t, 2, func(s *store) {
		ctx := model.Doomed()
		model.Go("A", func() {
			blown := false
			defer func() { model.Assert((recover() == "blown") == blown, "a predicate's panic went astray") }()
			locktest.Served(ctx, s.When(ctx, func(stock *int) bool {
				if blown = *stock > 0; blown {
					panic("blown")
				}
				return false
			}, func(*int) { model.Failf("a body ran with its predicate false") }))
		})
		s.taker("B", 1)
		s.add(2)
	})
}

// A waits on a condition for what B does, which waits in When for what A does.
func TestCondAndWhenWorkTogether(t *testing.T) {
	exploreStore(t, 3, func(s *store) {
		emptied, ctx := s.NewCond(), model.Doomed()
		model.Go("A", func() {
			s.Do(func(stock *int) {
				for *stock++; *stock > 0 && locktest.Served(ctx, emptied.WaitContext(ctx)); {
					s.occupy("woken")
				}
				s.occupy("done")
			})
		})
		_ = s.take(context.Background(), "B", 1)
		emptied.Signal()
	})
}

func TestMonitorUnderRandomSchedules(t *testing.T) {
	inEachOrder(t, func(t *testing.T, fresh func() *Monitor[int]) {
		model.CheckRandom(t, 100_000, inStore(fresh, func(s *store) {
			s.taker("A", 2)
			s.cancellableTaker("B", 1, model.Doomed())
			s.taker("C", 1)
			s.cancellableTaker("D", 9, model.Doomed())
			model.Go("E", func() { s.add(1); s.add(1) })
			s.add(2)
		}))
	})
}
