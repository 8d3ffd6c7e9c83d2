package model

import (
	"fmt"
	"iter"
	"time"
)

// The reasons for a failure that the model checker finds by itself.
const (
	Deadlock = "nobody can run"
	Endless  = "the schedule does not end"
)

const mostSteps = 20_000

var (
	active *run // nil between runs
	runs   uint64
)

// A strategy settles each choice of a run, by returning a number below n. If the
// choice is of who runs next, tasks are the candidates.
type strategy func(step, n int, tasks []*Task) int

// A run is one execution of the program.
type run struct {
	strategy    strategy
	preemptions int // how many are left
	tracing     bool
	crew        *crew

	tasks      []*Task
	current    *Task // nil once the run is over
	candidates []*Task
	steps      int
	schedule   Schedule
	trace      []event
	failure    string
	retired    retirement
	elapsed    time.Duration
}

func (r *run) execute(program func()) {
	active = r
	runs++
	defer func() { active = nil }()
	r.current = r.spawn("main", program)
	for r.current != nil && r.failure == "" {
		r.current.worker.resume()
	}
	if r.failure != "" {
		r.crew.dismiss()
	}
}

func (r *run) spawn(name string, body func()) *Task {
	t := &Task{name: name, id: len(r.tasks), body: body}
	r.tasks = append(r.tasks, t)
	r.crew.assign(t)
	return t
}

// perform is the whole life of a task.
func (r *run) perform(t *Task) {
	defer func() {
		if value := recover(); value != nil && r.failure == "" {
			r.record("panic")
			r.failure = fmt.Sprint("panic: ", value)
		}
	}()
	t.body()
	r.retired.checkPlain()
	t.done = true
	r.tick()
	r.current = r.next(false)
}

// reschedule is the choice before a step.
func (r *run) reschedule() {
	r.tick()
	if t := r.current; t.stallAt > 0 {
		if t.stallAt--; t.stallAt == 0 && !t.resume() {
			r.block("stall", t.resume)
		}
	}
	if r.preemptions > 0 {
		r.switchTo(r.next(true))
	}
}

func (r *run) block(op string, ready func() bool) {
	t := r.current
	r.tick()
	r.record(op)
	t.ready = ready
	r.switchTo(r.next(false))
	t.ready = nil
}

// next chooses who runs. If the current task could go on, it is choice 0, and any
// other is a preemption.
func (r *run) next(couldGoOn bool) *Task {
	r.candidates = r.candidates[:0]
	if couldGoOn {
		r.candidates = append(r.candidates, r.current)
	}
	stuck := false
	for _, t := range r.tasks {
		switch {
		case couldGoOn && t == r.current:
		case t.runnable():
			r.candidates = append(r.candidates, t)
		case !t.done:
			stuck = true
		}
	}
	if len(r.candidates) == 0 {
		if stuck {
			r.abort(Deadlock)
		}
		return nil
	}
	choice := r.choose(len(r.candidates), r.candidates)
	if couldGoOn && choice != 0 {
		r.preemptions--
	}
	return r.candidates[choice]
}

func (r *run) choose(n int, tasks []*Task) int {
	if n == 1 {
		return 0
	}
	choice := r.strategy(r.steps, n, tasks)
	if choice != 0 {
		r.schedule = append(r.schedule, turn{Step: r.steps, Choice: choice})
	}
	return choice
}

func (r *run) switchTo(next *Task) {
	if t := r.current; next != t {
		r.current = next
		if !t.worker.suspend(struct{}{}) {
			panic(aborted{})
		}
	}
}

// tick counts a step. Once the run has failed it unwinds the task instead, again
// and again if deferred calls take steps or recover.
func (r *run) tick() {
	if r.steps++; r.failure != "" || r.steps > mostSteps {
		r.abort(Endless)
	}
}

type aborted struct{}

// abort keeps the first reason.
func (r *run) abort(reason string) {
	if r.failure == "" {
		r.failure = reason
	}
	panic(aborted{})
}

// A crew is the coroutines that tasks run on. They serve run after run, because
// starting one and growing its stack costs more than most schedules do.
type crew struct{ workers []*worker }

type worker struct {
	task    *Task
	resume  func() (struct{}, bool)
	suspend func(struct{}) bool // false once the crew is dismissed
	stop    func()
}

func (c *crew) assign(t *Task) {
	if t.id == len(c.workers) {
		w := new(worker)
		w.resume, w.stop = iter.Pull(func(suspend func(struct{}) bool) {
			w.suspend = suspend
			for more := true; more; more = suspend(struct{}{}) {
				active.perform(w.task)
			}
		})
		c.workers = append(c.workers, w)
	}
	t.worker = c.workers[t.id]
	if last := t.worker.task; last != nil {
		t.seen = last.seen[:0]
	}
	t.worker.task = t
}

func (c *crew) dismiss() {
	for _, w := range c.workers {
		w.stop()
	}
	c.workers = nil
}
