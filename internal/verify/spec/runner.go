package spec

import (
	"context"
	"slices"
	"strings"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

// A runner runs programs in the model checker, and judges their histories.
type runner[S comparable] struct {
	panicPrefix string
	checker     checker[S]
	program     *Program[S]

	// The run under way, or the last one.
	history  history[S]
	contexts []*model.Context
	tasks    []*model.Task
	unparked [callers]*Op[S] // each task's call, until it parks
	asides   [callers]int    // how often each task had stood aside before its call
	racing   bool
}

// run is the main task.
func (r *runner[S]) run() {
	p := r.program
	r.history, r.contexts, r.tasks, r.racing = r.history[:0], r.contexts[:0], r.tasks[:0], false
	p.New()
	if !p.NoConvoy {
		locktest.InConvoy()
	}
	for range p.contexts {
		r.contexts = append(r.contexts, model.NewContext())
	}
	r.race()
	r.unblock()
	if len(p.Restore) > 0 {
		r.conclude(p.Restore)
	}
	r.conclude(p.Probes...)
	if allowed := r.checker.explain(p.Initial, r.history); allowed < len(r.history) {
		model.Failf("the specification does not allow event %d: %v", allowed, r.history[allowed])
	}
	model.Assert(r.finished(), "the specification allows the history, but the program cannot end")
}

func (r *runner[S]) race() {
	p := r.program
	for task, script := range p.Tasks {
		t := r.start(task, script)
		if steps := p.stalls[task]; steps > 0 {
			t.Stall(steps, r.isRacing)
		}
		if task < p.opening {
			model.Settle()
		}
	}
	r.racing = true
	for _, context := range p.cancellers {
		model.Go("cancel", func() { r.cancel(context) })
	}
	r.settle()
}

// unblock ends the contexts one at a time, so that no withdrawal covers up for a wake-up
// that another has lost.
func (r *runner[S]) unblock() {
	const mostRounds = 32
	for i, ctx := range r.contexts {
		if !r.finished() && !ctx.Ended() {
			r.cancel(i + 1)
			r.settle()
		}
	}
	for round := 0; round < mostRounds && !r.finished() && len(r.program.Unblock) > 0; round++ {
		t := r.start(mostTasks, r.program.Unblock)
		if r.settle(); !t.Done() {
			return
		}
	}
}

// conclude runs the scripts side by side, unless an earlier task is stuck.
func (r *runner[S]) conclude(scripts ...Script[S]) {
	if r.finished() {
		for task, script := range scripts {
			r.start(task, script)
		}
		r.settle()
	}
}

func (r *runner[S]) isRacing() bool { return r.racing }

func (r *runner[S]) finished() bool {
	return !slices.ContainsFunc(r.tasks, func(t *model.Task) bool { return !t.Done() })
}

func (r *runner[S]) settle() {
	model.Settle()
	r.history = append(r.history, event[S]{kind: settled})
}

// cancel does nothing the second time: a script can get to its cancellation after unblock.
func (r *runner[S]) cancel(context int) {
	if r.contexts[context-1].Ended() {
		return
	}
	r.contexts[context-1].Cancel()
	r.history = append(r.history, event[S]{kind: cancelled, context: context})
}

func (r *runner[S]) start(task int, script Script[S]) *model.Task {
	t := model.Go(taskName(task), func() { r.perform(uint8(task), script) })
	t.OnSleep(func(how string) {
		if op := r.unparked[task]; op != nil && how == "park" {
			r.unparked[task] = nil
			r.history = append(r.history, event[S]{kind: parked, task: uint8(task), op: op})
		}
	})
	r.tasks = append(r.tasks, t)
	return t
}

func (r *runner[S]) perform(task uint8, script Script[S]) {
	for i := range script {
		switch op := &script[i]; op.control {
		case pause:
			model.Await(r.isRacing)
		case cancel:
			r.cancel(op.context)
		default:
			r.call(task, op)
		}
	}
}

func (r *runner[S]) call(task uint8, op *Op[S]) {
	ctx := context.Background()
	if op.context != 0 {
		ctx = r.contexts[op.context-1]
	}
	r.begin(task, op)
	result := r.catch(func() Result {
		if op.Around == nil {
			return op.Do(ctx)
		}
		return Err(op.Around(ctx, func(result Result) {
			r.end(task, op, result)
			op = &Op[S]{Name: "the exit of " + op.Name, Rule: op.Exit}
			r.begin(task, op)
		}))
	})
	r.end(task, op, result)
}

// begin takes a step first, so that other tasks can run between two calls of this one.
func (r *runner[S]) begin(task uint8, op *Op[S]) {
	model.Step("call")
	r.unparked[task], r.asides[task] = op, model.Self().Asides()
	r.history = append(r.history, event[S]{kind: called, task: task, op: op})
}

// end records the result of op, and performs what follows from it.
func (r *runner[S]) end(task uint8, op *Op[S], result Result) {
	r.history = append(r.history, event[S]{kind: returned, task: task, op: op, result: result})
	model.Assert(op.context == 0 || model.Self().Asides() == r.asides[task], "a call that can be cancelled stood aside")
	if result.succeeded() {
		r.perform(task, op.Then)
	} else {
		r.perform(task, op.Else)
	}
}

// catch turns a panic with a message of the package's own into a result.
func (r *runner[S]) catch(call func() Result) (result Result) {
	defer func() {
		value := recover()
		if message, _ := value.(string); strings.HasPrefix(message, r.panicPrefix) {
			result = Panicked
		} else if value != nil {
			panic(value)
		}
	}()
	return call()
}
