//go:build model

package monitor_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/proberen/proberen/internal/verify/spec"
	"github.com/proberen/proberen/monitor"
)

// onceState is the sequential specification of a Once. It treats a Do as two calls: the first gets
// either the value or the turn to make an attempt, and the second ends that attempt.
type onceState struct {
	attempting bool
	value      int // 0 until a success
}

const hasTurn spec.Result = "the turn"

var onceEntry = spec.Acquisition[onceState]{
	Arrive: func(s *onceState, c spec.Call) {
		if s.attempting {
			c.Join()
			return
		}
		s.attempting = s.value == 0
		c.Grant()
	},
	Keep: func(s *onceState, c spec.Call) {
		if s.value == 0 {
			c.Return(hasTurn)
		} else {
			c.Return(spec.Value(s.value))
		}
	},
	GiveBack: func(s *onceState, c spec.Call) bool {
		s.end(c, 0)
		return true
	},
}

// end ends the attempt, if there is one. A value of 0 means that it failed.
func (s *onceState) end(c spec.Call, value int) {
	if s.value != 0 {
		return
	}
	s.attempting, s.value = false, value
	for w := range c.Waiters() {
		if !s.attempting {
			s.attempting = value == 0
			w.Grant()
		}
	}
}

func (s *onceState) peek(c spec.Call) { c.Return(spec.Value(s.value)) }

func oncePrograms(r *spec.Random) spec.Program[onceState] {
	type op = spec.Op[onceState]
	var o *monitor.Once[int]
	failure := errors.New("failure")
	do := func(value int) op {
		return op{
			Name: fmt.Sprintf("Do(give %d)", value), Rule: onceEntry.Rule, Parks: spec.InQueue,
			Around: func(ctx context.Context, inside func(spec.Result)) error {
				attempted := false
				got, err := o.Do(ctx, func(context.Context) (int, error) {
					attempted = true
					if inside(hasTurn); value == 0 {
						return 0, failure
					}
					return value, nil
				})
				if attempted {
					return nil
				}
				if err == nil {
					inside(spec.Value(got))
				}
				return err
			},
			Exit: func(s *onceState, c spec.Call) {
				s.end(c, value)
				c.Return(spec.OK)
			},
		}
	}
	peek := op{Name: "Value", Rule: (*onceState).peek, Do: func(context.Context) spec.Result {
		value, _ := o.Value()
		return spec.Value(value)
	}}
	return spec.Program[onceState]{
		Title: "a Once",
		New:   func() { o = new(monitor.Once[int]) },
		Tasks: spec.Scripts(r, func() op {
			if r.OneIn(5) {
				return peek
			}
			attempt := do(spec.Pick(r, 0, 0, 0, 0, 1, 2))
			if r.OneIn(2) {
				return attempt.With(r)
			}
			return attempt
		}),
		Probes: []spec.Script[onceState]{{do(3), peek}, {do(0)}},
	}
}

func TestOnceSpec(t *testing.T) { spec.Check(t, "monitor", 5000, oncePrograms) }
