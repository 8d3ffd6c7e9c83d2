//go:build model

package barrier_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/proberen/proberen/barrier"
	"github.com/proberen/proberen/internal/verify/spec"
)

// twoPhaseState specifies a TwoPhase. The queue holds the parties of the current gathering.
type twoPhaseState struct {
	parties int
	inside  bool // all have entered, so the current gathering is at the exit
	broken  bool
}

// The first three constants are the Arg of a call, which says what method it is. Once a Wait has
// entered, it sets its note to hasEntered and arrives a second time, to leave.
const (
	toEnter = iota
	toLeave
	toEnterAndLeave

	hasEntered = 1
)

func (s *twoPhaseState) gather(c spec.Call) {
	leaving := c.Arg() == toLeave || c.Note() == hasEntered
	switch waiting := c.Stage() == spec.Waiting; {
	case c.SeesEnded(c):
		s.broken = true
		c.Return(spec.Canceled)
	case s.broken:
		c.Return(spec.Err(barrier.ErrBroken))
	case waiting:
	case leaving != s.inside:
		c.Return(spec.Panicked)
	default:
		if c.Join(); c.Queued() == s.parties {
			s.pass(c)
		}
	}
}

func (s *twoPhaseState) pass(c spec.Call) {
	s.inside = !s.inside
	for w := range c.Waiters() {
		if s.inside && w.Arg() == toEnterAndLeave {
			w.SetNote(hasEntered)
			w.Restart()
		} else {
			w.Return(spec.OK)
		}
	}
}

func twoPhasePrograms(r *spec.Random) spec.Program[twoPhaseState] {
	type op = spec.Op[twoPhaseState]
	var b *barrier.TwoPhase
	method := func(name string, arg int, call func(*barrier.TwoPhase, context.Context) error) op {
		return op{
			Name: name, Arg: arg, Rule: (*twoPhaseState).gather, Parks: spec.Anywhere,
			Do: func(ctx context.Context) spec.Result { return spec.Err(call(b, ctx)) },
		}
	}
	enter := method("Enter", toEnter, (*barrier.TwoPhase).Enter)
	leave := method("Leave", toLeave, (*barrier.TwoPhase).Leave)
	wait := method("Wait", toEnterAndLeave, (*barrier.TwoPhase).Wait)
	cancellable := func(o op) op {
		if r.OneIn(6) {
			return o.With(r)
		}
		return o
	}

	parties, rounds := spec.Pick(r, 2, 3, 3, 4), 1+r.IntN(2)
	p := spec.Program[twoPhaseState]{
		Title:    fmt.Sprintf("a TwoPhase of %d parties", parties),
		New:      func() { b = barrier.NewTwoPhase(parties) },
		Initial:  twoPhaseState{parties: parties},
		NoHolder: r.OneIn(2),
	}
	for range parties {
		var script spec.Script[twoPhaseState]
		for range rounds {
			switch r.IntN(8) {
			case 0: // each half is first called out of turn
				script = append(script, leave, enter.And(enter, leave))
			case 1, 2, 3:
				script = append(script, cancellable(enter).And(cancellable(leave)))
			default:
				script = append(script, cancellable(wait))
			}
		}
		p.Tasks = append(p.Tasks, script)
		p.Probes = append(p.Probes, spec.Script[twoPhaseState]{wait})
	}
	return p
}

func TestTwoPhaseSpec(t *testing.T) { spec.Check(t, "barrier", 5000, twoPhasePrograms) }
