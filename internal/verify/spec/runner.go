package spec

import (
	"context"
	"slices"
	"strings"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

// A runner runs programs in the model checker, and checks their histories.
type runner[S comparable] struct {
	panicPrefix string
	checker     checker[S]
	program     *Program[S]

	// The run under way, or the last one.
	history  history[S]
	contexts []*model.Context
	tasks    []*model.Task
	unparked [callers]*Op[S] // each task's call, until it parks
	yields   [callers]int    // how often each task had yielded voluntarily before its call
	racing   bool            // the opening phase is over
}

// run is the program's main task. It performs one run, and checks its history.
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

// race runs the opening phase, and then all tasks concurrently until none can run.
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

// unblock brings the tasks that are still blocked to an end. It cancels their contexts one at a
// time. If it cancelled them together, one cancellation could hide a wake-up that another lost.
func (r *runner[S]) unblock() {
	const maxRounds = 32
	for i, ctx := range r.contexts {
		if !r.finished() && !ctx.Ended() {
			r.cancel(i + 1)
			r.settle()
		}
	}
	for round := 0; round < maxRounds && !r.finished() && len(r.program.Unblock) > 0; round++ {
		t := r.start(maxTasks, r.program.Unblock)
		if r.settle(); !t.Done() {
			return
		}
	}
}

// conclude runs the scripts concurrently, unless an earlier task is still blocked.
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

// cancel ends a context, unless it has already ended. A script that was blocked can reach its
// cancellation after unblock has cancelled that context.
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

// begin records the start of a call. It takes a step first, so that other tasks can run between
// two calls of this task.
func (r *runner[S]) begin(task uint8, op *Op[S]) {
	model.Step("call")
	r.unparked[task], r.yields[task] = op, model.Self().VoluntaryYields()
	r.history = append(r.history, event[S]{kind: called, task: task, op: op})
}

// end records the result of op, and then performs its Then or Else.
func (r *runner[S]) end(task uint8, op *Op[S], result Result) {
	r.history = append(r.history, event[S]{kind: returned, task: task, op: op, result: result})
	model.Assert(op.context == 0 || model.Self().VoluntaryYields() == r.yields[task], "a call that can be cancelled yielded voluntarily")
	if result.succeeded() {
		r.perform(task, op.Then)
	} else {
		r.perform(task, op.Else)
	}
}

// catch returns call(), or Panicked if that panics with one of the package's own messages.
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
