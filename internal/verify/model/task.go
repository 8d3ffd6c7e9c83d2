package model

import "fmt"

// Task is one thread of a program.
type Task struct {
	name    string
	id      int
	body    func()
	worker  *worker
	ready   func() bool // if not nil, the task is blocked until this holds
	waited  bool
	yielded bool
	done    bool
	seen    []sighting // what it has read since it last spun
	onSleep func(op string)
	stallAt int // counts the task's steps down to its stall; 0 if none is to come
	resume  func() bool

	guarding bool
}

// Go starts a task.
func Go(name string, body func()) *Task { return active.spawn(name, body) }

// Waited reports whether the task has ever parked or spun, or has ended. From then
// on it has arrived at whatever it was waiting for.
func (t *Task) Waited() bool { return t.waited || t.done }

// Yielded reports whether the task has ever called [Yield].
func (t *Task) Yielded() bool { return t.yielded }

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
func Yield() { active.current.yielded = true }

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
