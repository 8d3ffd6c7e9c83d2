//go:build model

package monitor

import (
	"context"
	"fmt"
	"testing"

	"github.com/proberen/proberen/internal/verify/model"
	"github.com/proberen/proberen/internal/verify/spec"
)

// flightSpec is the sequential specification of one key of a SingleFlight.
//
// Each Do has a number of its own as its Arg, which its function returns and by which that call is
// known. A waiting Do has as its Note the call that it has joined, or 0 while it waits for a
// cancelled call to return. A function runs until the operation Finish makes it return.
type flightSpec struct {
	current   int // the call that a new caller finds, or 0
	cancelled bool
	running   uint32 // bit n is set while call n runs, even if it has been forgotten
}

func flightResult(call int, shared bool) spec.Result {
	return spec.Value(fmt.Sprintf("call %d, shared %v", call, shared))
}

func (s *flightSpec) start(c spec.Call) {
	s.current, s.cancelled = c.Arg(), false
	s.running |= 1 << c.Arg()
}

func (s *flightSpec) do(c spec.Call) {
	switch {
	case c.Stage() == spec.Waiting:
		if c.Ended() && c.May() {
			s.leave(c)
		}
	case c.SeesEnded(c):
		c.Return(spec.Canceled)
	default:
		if s.current == 0 {
			s.start(c)
		}
		if c.Join(); !s.cancelled {
			c.SetNote(s.current)
		}
	}
}

func (s *flightSpec) leave(c spec.Call) {
	joined := c.Note()
	c.Return(spec.Canceled)
	if joined != 0 && joined == s.current && len(callersOf(c, joined)) == 0 {
		s.cancelled = true
	}
}

func callersOf(c spec.Call, call int) (callers []spec.Call) {
	for w := range c.Waiters() {
		if w.Note() == call {
			callers = append(callers, w)
		}
	}
	return callers
}

func (s *flightSpec) forget(c spec.Call) {
	s.current, s.cancelled = 0, false
	for _, w := range callersOf(c, 0) {
		w.Restart()
	}
	c.Return(spec.OK)
}

// finish ends the call whose number Finish returned, which must be running. Finish returns false
// if no function has begun to run, and then does nothing.
func (s *flightSpec) finish(c spec.Call) {
	for call := range 32 {
		if s.running&(1<<call) != 0 && c.Returns(spec.Value(call)) {
			s.end(c, call)
			c.Return(spec.Value(call))
			return
		}
	}
	c.Return(spec.False)
}

func (s *flightSpec) end(c spec.Call, call int) {
	s.running &^= 1 << call
	var served []spec.Call
	for _, w := range callersOf(c, call) {
		if c.SeesEnded(w) {
			w.Return(spec.Canceled)
		} else {
			served = append(served, w)
		}
	}
	for _, w := range served {
		w.Return(flightResult(call, len(served) > 1))
	}
	if call != s.current {
		return
	}
	s.current, s.cancelled = 0, false
	for _, w := range callersOf(c, 0) {
		if s.current == 0 {
			if c.SeesEnded(w) {
				w.Return(spec.Canceled)
				continue
			}
			s.start(w)
		}
		w.SetNote(s.current)
	}
}

func flightPrograms(r *spec.Random) spec.Program[flightSpec] {
	type op = spec.Op[flightSpec]
	type runningCall struct {
		number    int
		task      *model.Task
		mayReturn bool
	}
	var (
		g       *SingleFlight[int, int]
		running []*runningCall
		numbers int
	)
	do := func() op {
		numbers++
		number := numbers
		return op{
			Name: fmt.Sprintf("Do(call %d)", number), Arg: number, Rule: (*flightSpec).do, Parks: spec.InQueue,
			Do: func(ctx context.Context) spec.Result {
				got, shared, err := g.Do(ctx, 0, func(context.Context) (int, error) {
					call := &runningCall{number: number, task: model.Self()}
					running = append(running, call)
					model.Await(func() bool { return call.mayReturn })
					return number, nil
				})
				if err != nil {
					return spec.Err(err)
				}
				return flightResult(got, shared)
			},
		}
	}
	finish := op{Name: "Finish", Rule: (*flightSpec).finish, Do: func(context.Context) spec.Result {
		if len(running) == 0 {
			return spec.False
		}
		call := running[0]
		running, call.mayReturn = running[1:], true
		model.Await(call.task.Done)
		return spec.Value(call.number)
	}}
	forget := op{Name: "Forget", Rule: (*flightSpec).forget, Do: spec.Void(func() { g.Forget(0) })}
	idle := op{
		Name: "Idle", Rule: func(_ *flightSpec, c spec.Call) { c.Return(spec.OK) },
		Do: func(context.Context) spec.Result { return spec.Bool(g.flights.Len() == 0) },
	}

	tasks := spec.Scripts(r, func() op {
		if r.OneIn(4) {
			return do()
		}
		return do().With(r)
	})
	for range r.IntN(5) {
		spec.Scatter(r, tasks, spec.Pick(r, finish, finish, forget))
	}
	var finishAll spec.Script[flightSpec] // calls can outlive all their callers
	for range numbers {
		finishAll = append(finishAll, finish)
	}
	return spec.Program[flightSpec]{
		Title:   "a SingleFlight",
		New:     func() { g, running = new(SingleFlight[int, int]), nil },
		Tasks:   tasks,
		Unblock: spec.Script[flightSpec]{finish},
		Restore: finishAll,
		Probes:  []spec.Script[flightSpec]{{idle}},
	}
}

func TestSingleFlightSpec(t *testing.T) { spec.Check(t, "monitor", 5000, flightPrograms) }
