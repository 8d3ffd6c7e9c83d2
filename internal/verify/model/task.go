package model

import (
	"fmt"
	"time"
)

// Task is one thread of a program.
type Task struct {
	name    string
	id      int
	body    func()
	worker  *worker
	ready   func() bool // if not nil, the task is blocked until this holds
	waited  bool
	done    bool
	seen    []sighting // what it has read since it last spun
	onSleep func(op string)
	stallAt int // counts the task's steps down to its stall; 0 if none is to come
	resume  func() bool

	guarding, paused bool
	yields           int
	spinYields       int // those of them that came just before a Spin
	yieldedAt        int // the step of the last
}

// Go starts a task.
func Go(name string, body func()) *Task { return active.spawn(name, body) }

// Self returns the calling task.
func Self() *Task { return active.current }

// Waited reports whether the task has ever parked or spun, or has ended. From then
// on it has arrived at whatever it was waiting for.
func (t *Task) Waited() bool { return t.waited || t.done }

// Yielded reports whether the task has ever called [Yield].
func (t *Task) Yielded() bool { return t.yields > 0 }

// StoodAside reports whether it has done so other than just before a [Spin], and so
// although it could have gone on.
func (t *Task) StoodAside() bool { return t.Asides() > 0 }

// Asides returns how often it has stood aside.
func (t *Task) Asides() int { return t.yields - t.spinYields }

// Paused reports whether the task has ever called [Pause].
func (t *Task) Paused() bool { return t.paused }

// Done reports whether the task has ended.
func (t *Task) Done() bool { return t.done }

// OnSleep has f called whenever the task is about to [Sleep]. f must take no step.
func (t *Task) OnSleep(f func(op string)) { t.onSleep = f }

// Stall makes the task, after the given number of further steps, wait until resume
// holds. It is a preemption at a set place, which no search has to find. resume must
// take no step.
func (t *Task) Stall(steps int, resume func() bool) { t.stallAt, t.resume = steps+1, resume }

func (t *Task) runnable() bool { return !t.done && (t.ready == nil || t.ready()) }

// Exploring reports whether the caller is a task. Outside one, Step does nothing,
// so that code built for the model checker also runs without it.
func Exploring() bool { return active != nil }

// Run identifies the current run of the program, for state that must not outlive it.
func Run() uint64 { return runs }

// Step lets any other task run before the caller performs the named operation.
func Step(op string) {
	if r := active; r != nil {
		r.reschedule()
		r.record(op)
	}
}

// Yield notes that the caller offered its processor to others. It takes no step, because
// the model checker can already switch at the next one.
func Yield() {
	active.current.yields++
	active.current.yieldedAt = active.steps
}

// Pause notes that the caller idled its processor. It takes no step either.
func Pause() {
	if active != nil {
		active.current.paused = true
	}
}

// Elapse moves the run's clock, which otherwise stands still.
func Elapse(d time.Duration) { active.elapsed += d }

// Elapsed reads that clock. It is zero outside a run.
func Elapsed() time.Duration {
	if active == nil {
		return 0
	}
	return active.elapsed
}

// Sleep blocks the caller, as a waiter, until ready holds. ready must take no step.
func Sleep(op string, ready func() bool) {
	t := active.current
	t.waited = true
	if t.onSleep != nil {
		t.onSleep(op)
	}
	active.block(op, ready)
}

// Await blocks the caller until ready holds, to put events in order. Unlike Sleep
// it does not count for [Task.Waited]. ready must take no step.
func Await(ready func() bool) {
	if !ready() {
		active.block("await", ready)
	}
}

// Join waits until every other task has ended.
func Join() { awaitOthers((*Task).Done) }

// Settle waits until no other task can run. Only one task may use it.
func Settle() { awaitOthers(func(t *Task) bool { return !t.runnable() }) }

func awaitOthers(reached func(*Task) bool) {
	r := active
	me := r.current
	Await(func() bool {
		for _, t := range r.tasks {
			if t != me && !reached(t) {
				return false
			}
		}
		return true
	})
}

// Spin blocks the caller until a [Word] that it has read since its last Spin holds
// another value. It goes in loops that cannot end before then.
func Spin() {
	if active == nil {
		return
	}
	t := active.current
	if t.Asides() > 0 && t.yieldedAt == active.steps {
		t.spinYields++
	}
	if !t.outdated() {
		Sleep("spin", t.outdated)
	}
	t.seen = t.seen[:0]
}

// Choose returns a number below n. Each is explored, and none counts as a preemption.
func Choose(what string, n int) int {
	r := active
	r.tick()
	choice := r.choose(n, nil)
	r.record(what)
	note(r, choice)
	return choice
}

// Assert fails the schedule, with message, unless ok.
func Assert(ok bool, message string) {
	if !ok {
		Failf("%s", message)
	}
}

// Failf fails the schedule. It does not return.
func Failf(format string, args ...any) {
	active.record("fail")
	active.abort(fmt.Sprintf(format, args...))
}
