//go:build model

package barrier_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/proberen/proberen/barrier"
	"github.com/proberen/proberen/internal/verify/model"
	"github.com/proberen/proberen/internal/verify/spec"
)

// tasksState is the sequential specification of a Group. A task runs until the operation Finish
// makes it return. Callers of Go and of Wait share the specification's one queue, and the Arg of a
// Go is asksForAPlace.
type tasksState struct {
	limit, running       int
	failure              spec.Result // the first error of a task, or ""
	skipped, parentEnded bool
}

const asksForAPlace = 1

func (s *tasksState) ended() bool { return s.failure != "" || s.parentEnded }

func (s *tasksState) hasRoom() bool { return s.limit == 0 || s.running < s.limit }

func (s *tasksState) goTask(c spec.Call) {
	switch {
	case s.ended():
		s.skipped = true
		c.Return(spec.False)
	case c.Stage() == spec.Waiting:
	case s.hasRoom():
		s.running++
		c.Return(spec.OK)
	default:
		c.Join()
	}
}

func (s *tasksState) tryGo(c spec.Call) {
	started := !s.ended() && s.hasRoom()
	if c.Return(spec.Bool(started)); started {
		s.running++
	}
}

func (s *tasksState) outcome() spec.Result {
	switch {
	case s.failure != "":
		return s.failure
	case s.skipped:
		return spec.Canceled
	}
	return spec.OK
}

func (s *tasksState) wait(c spec.Call) {
	switch {
	case c.SeesEnded(c):
		c.Return(spec.Canceled)
	case c.Stage() == spec.Waiting:
	case s.running == 0:
		c.Return(s.outcome())
	default:
		c.Join()
	}
}

// finishRule is for a Finish whose task returns err. A task that fails first ends the group's
// context, and leaves its place in a second step. Finish returns false if no task has begun to
// run, and then does nothing.
func finishRule(err error) spec.Rule[tasksState] {
	return func(s *tasksState, c spec.Call) {
		switch {
		case c.Returns(spec.False) || s.running == 0:
			c.Return(spec.False)
		case err != nil && s.failure == "":
			s.failure = spec.Err(err)
		default:
			c.Return(spec.OK)
			s.leave(c)
		}
	}
}

func (s *tasksState) leave(c spec.Call) {
	s.running--
	for w := range c.Waiters() {
		if w.Arg() == asksForAPlace && (s.ended() || s.hasRoom()) {
			w.Restart()
			s.goTask(w)
		}
	}
	for w := range c.Waiters() {
		switch {
		case s.running > 0:
		case c.SeesEnded(w):
			w.Return(spec.Canceled)
		default:
			w.Return(s.outcome())
		}
	}
}

func tasksPrograms(r *spec.Random) spec.Program[tasksState] {
	type op = spec.Op[tasksState]
	type runningTask struct {
		task      *model.Task
		mayReturn bool
		err       error
	}
	var (
		g            *barrier.Group
		cancelParent context.CancelFunc
		running      []*runningTask
		anyEnded     bool // the parent has been cancelled, or a task has been told to fail
	)
	task := func(ctx context.Context) error {
		t := &runningTask{task: model.Self()}
		running = append(running, t)
		model.Await(func() bool { return t.mayReturn })
		model.Assert(anyEnded || ctx.Err() == nil, "a task's context was cancelled for no reason")
		return t.err
	}
	finish := func(err error) op {
		return op{Name: fmt.Sprintf("Finish(%v)", err), Rule: finishRule(err), Do: func(context.Context) spec.Result {
			if len(running) == 0 {
				return spec.False
			}
			t := running[0]
			running, t.mayReturn, t.err, anyEnded = running[1:], true, err, anyEnded || err != nil
			model.Await(t.task.Done)
			return spec.OK
		}}
	}
	goTask := op{
		Name: "Go", Arg: asksForAPlace, Rule: (*tasksState).goTask, Parks: spec.InQueue,
		Do: func(context.Context) spec.Result { return spec.Bool(g.Go(task)) },
	}
	tryGo := op{Name: "TryGo", Rule: (*tasksState).tryGo, Do: func(context.Context) spec.Result { return spec.Bool(g.TryGo(task)) }}
	wait := op{
		Name: "WaitContext", Rule: (*tasksState).wait, Parks: spec.InQueue,
		Do: func(ctx context.Context) spec.Result { return spec.Err(g.WaitContext(ctx)) },
	}
	endParent := op{
		Name: "cancel the parent", Rule: func(s *tasksState, c spec.Call) { s.parentEnded = true; c.Return(spec.OK) },
		Do: spec.Void(func() { anyEnded = true; cancelParent() }),
	}

	limit, succeed := r.IntN(3), finish(nil)
	var finishAll spec.Script[tasksState] // a program need not wait for its tasks
	tasks := spec.Scripts(r, func() op {
		finishAll = append(finishAll, succeed)
		if r.OneIn(6) {
			return wait.With(r)
		}
		return spec.Pick(r, goTask, goTask, goTask, goTask.And(succeed), tryGo, wait)
	})
	for range r.IntN(4) {
		spec.Scatter(r, tasks, spec.Pick(r, succeed, succeed, finish(errors.New("one")), finish(errors.New("two")), endParent))
	}
	return spec.Program[tasksState]{
		Title: fmt.Sprintf("a Group with a limit of %d", limit),
		New: func() {
			parent, cancel := context.WithCancel(context.Background())
			g, cancelParent, running, anyEnded = barrier.NewGroup(parent, limit), cancel, nil, false
		},
		Initial: tasksState{limit: limit},
		Tasks:   tasks,
		Unblock: spec.Script[tasksState]{succeed},
		Restore: finishAll,
		Probes:  []spec.Script[tasksState]{{wait}},
	}
}

func TestGroupSpec(t *testing.T) { spec.Check(t, "barrier", 5000, tasksPrograms) }
