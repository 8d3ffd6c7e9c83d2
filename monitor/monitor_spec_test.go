//go:build model

package monitor_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/proberen/proberen/internal/verify/spec"
	"github.com/proberen/proberen/monitor"
)

// monitorState specifies a Monitor of a stock. A call's Arg is the least stock that it
// waits for, and its result the stock that it found.
type monitorState struct {
	occupied bool
	stock    int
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

func (s *monitorState) leave(c spec.Call) {
	s.occupied = false
	s.admit(c)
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

func monitorPrograms(r *spec.Random) spec.Program[monitorState] {
	type op = spec.Op[monitorState]
	var m *monitor.Monitor[int]
	visit := func(name string, least, change int, call func(context.Context, func(*int)) error) op {
		return op{
			Name: name, Arg: least, Rule: monitorEntry.Rule, Parks: spec.InQueue,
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
		New:   func() { m = monitor.New(0) },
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

func TestMonitorSpec(t *testing.T) { spec.Check(t, "monitor", 15_000, monitorPrograms) }
