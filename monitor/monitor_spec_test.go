//go:build model

package monitor_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/verify/spec"
	"github.com/proberen/proberen/monitor"
)

// monitorState specifies a Monitor that holds a stock of items. A call's Arg is the smallest stock
// that it waits for, and its result is the stock that it found.
type monitorState struct {
	occupied bool
	stock    int
	barging  bool
	passes   int // how many newcomers have entered ahead of an able waiter since one last left the queue
}

var monitorEntry = spec.Acquisition[monitorState]{
	Arrive: func(s *monitorState, c spec.Call) {
		c.Join()
		s.admit(c)
	},
	Keep: func(s *monitorState, c spec.Call) { c.Return(spec.Value(s.stock)) },
	GiveBack: func(s *monitorState, c spec.Call) bool {
		s.leave(c)
		return true
	},
}

// In a barging monitor nobody is handed the lock. Any waiter that is able to go on may take it, and
// so may a newcomer, up to the bound on passes.
var bargingEntry = spec.Acquisition[monitorState]{
	Arrive: func(s *monitorState, c spec.Call) {
		passes := s.anyAble(c)
		if s.occupied || s.stock < c.Arg() || passes && s.passes == backoff.MaxPasses || c.May() {
			c.Join()
			return
		}
		if passes {
			s.passes++
		}
		s.occupied = true
		c.Grant()
	},
	Wait: func(s *monitorState, c spec.Call) {
		if !s.occupied && s.stock >= c.Arg() {
			s.occupied, s.passes = true, 0
			c.Grant()
		}
	},
	AfterCancel: func(s *monitorState, _ spec.Call) { s.passes = 0 },
	Keep:        monitorEntry.Keep,
	GiveBack:    monitorEntry.GiveBack,
}

func (s *monitorState) anyAble(c spec.Call) bool {
	for w := range c.Waiters() {
		if s.stock >= w.Arg() {
			return true
		}
	}
	return false
}

func (s *monitorState) enter(c spec.Call) {
	if s.barging {
		bargingEntry.Rule(s, c)
	} else {
		monitorEntry.Rule(s, c)
	}
}

func (s *monitorState) leave(c spec.Call) {
	s.occupied = false
	if !s.barging {
		s.admit(c)
	} else if !s.anyAble(c) {
		s.passes = 0
	}
}

// admit hands a vacant monitor to the oldest waiter that can use it.
func (s *monitorState) admit(c spec.Call) {
	for w := range c.Waiters() {
		if !s.occupied && s.stock >= w.Arg() {
			s.occupied = true
			w.Grant()
		}
	}
}

func monitorProgram(r *spec.Random, barging bool) spec.Program[monitorState] {
	type op = spec.Op[monitorState]
	var m *monitor.Monitor[int]
	visit := func(name string, least, change int, call func(context.Context, func(*int)) error) op {
		return op{
			Name: name, Arg: least, Rule: (*monitorState).enter, Parks: spec.InQueue,
			Around: func(ctx context.Context, inside func(spec.Result)) error {
				return call(ctx, func(stock *int) {
					inside(spec.Value(*stock))
					*stock += change
				})
			},
			Exit: func(s *monitorState, c spec.Call) {
				s.stock += change
				s.leave(c)
				c.Return(spec.OK)
			},
		}
	}
	do := func(n int) op {
		return visit(fmt.Sprintf("Do(add %d)", n), 0, n, func(_ context.Context, f func(*int)) error {
			m.Do(f)
			return nil
		})
	}
	doContext := func(n int) op {
		return visit(fmt.Sprintf("DoContext(add %d)", n), 0, n, func(ctx context.Context, f func(*int)) error {
			return m.DoContext(ctx, f)
		})
	}
	when := func(n int) op {
		return visit(fmt.Sprintf("When(take %d)", n), n, -n, func(ctx context.Context, f func(*int)) error {
			return m.When(ctx, func(stock *int) bool { return *stock >= n }, f)
		})
	}
	return spec.Program[monitorState]{
		Title: "a Monitor of a stock of 0",
		New: func() {
			if m = monitor.New(0); barging {
				m = monitor.NewBarging(0)
			}
		},
		Initial: monitorState{barging: barging},
		Tasks: spec.Scripts(r, func() op {
			switch add, take := r.IntN(3), spec.Pick(r, 1, 1, 2); r.IntN(7) {
			case 0, 1:
				return do(add)
			case 2:
				return doContext(add).With(r)
			case 3, 4:
				return when(take)
			default:
				return when(take).With(r)
			}
		}),
		Unblock: spec.Script[monitorState]{do(1)},
		Probes:  []spec.Script[monitorState]{{when(1)}, {do(1)}},
	}
}

func TestMonitorSpec(t *testing.T) {
	for name, barging := range map[string]bool{"strict": false, "barging": true} {
		t.Run(name, func(t *testing.T) {
			spec.Check(t, "monitor", 15_000, func(r *spec.Random) spec.Program[monitorState] {
				return monitorProgram(r, barging)
			})
		})
	}
}
