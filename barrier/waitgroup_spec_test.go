//go:build model

package barrier_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/proberen/proberen/barrier"
	"github.com/proberen/proberen/internal/verify/spec"
)

// groupState is the sequential specification of a WaitGroup. The Arg of an Add is its delta.
type groupState struct{ count int }

func (s *groupState) add(c spec.Call) {
	if s.count+c.Arg() < 0 {
		c.Return(spec.Panicked)
		return
	}
	c.Return(spec.OK)
	if s.count += c.Arg(); s.count > 0 {
		return
	}
	for w := range c.Waiters() {
		if c.SeesEnded(w) {
			w.Return(spec.Canceled)
		} else {
			w.Return(spec.OK)
		}
	}
}

var groupWait = spec.Acquisition[groupState]{
	Arrive: func(s *groupState, c spec.Call) {
		if s.count > 0 {
			c.Join()
		} else {
			c.Grant()
		}
	},
	GiveBack: func(*groupState, spec.Call) bool { return true },
}

func groupPrograms(r *spec.Random) spec.Program[groupState] {
	type op = spec.Op[groupState]
	var wg *barrier.WaitGroup
	add := func(n int) op {
		return op{Name: fmt.Sprintf("Add(%d)", n), Arg: n, Rule: (*groupState).add, Do: spec.Void(func() { wg.Add(n) })}
	}
	done := op{Name: "Done", Arg: -1, Rule: (*groupState).add, Do: spec.Void(func() { wg.Done() })}
	wait := op{Name: "Wait", Rule: groupWait.Rule, Parks: spec.InQueue, Do: spec.Void(func() { wg.Wait() })}
	waitContext := op{
		Name: "WaitContext", Rule: groupWait.Rule, Parks: spec.InQueue,
		Do: func(ctx context.Context) spec.Result { return spec.Err(wg.WaitContext(ctx)) },
	}

	count := r.IntN(3)
	tasks := spec.Scripts(r, func() op {
		if r.OneIn(3) {
			return waitContext.With(r)
		}
		return spec.Pick(r, wait, wait, done, add(1).And(done))
	})
	for range r.IntN(4) {
		spec.Scatter(r, tasks, spec.Pick(r, done, done, add(1), add(-2), add(0)))
	}
	return spec.Program[groupState]{
		Title:   fmt.Sprintf("a WaitGroup at %d", count),
		New:     func() { wg = new(barrier.WaitGroup); wg.Add(count) },
		Initial: groupState{count},
		Tasks:   tasks,
		Unblock: spec.Script[groupState]{done},
		Probes:  []spec.Script[groupState]{{add(1), done, done, done}},
	}
}

func TestWaitGroupSpec(t *testing.T) { spec.Check(t, "barrier", 5000, groupPrograms) }
