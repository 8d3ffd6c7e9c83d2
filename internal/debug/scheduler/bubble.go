package scheduler

import (
	"fmt"
	"runtime/debug"
	"strings"
	"testing"
	"testing/synctest"
)

// An outcome is how a run went.
type outcome struct {
	run             *run
	trace           trace
	failed, skipped bool   // what f did to its T
	stuck           bool   // goroutines are left, blocked for good
	aborted         string // why the run was given up, if it was
}

func (o outcome) passed() bool { return !o.failed && !o.stuck && o.aborted == "" }

func (o outcome) failsLike(other outcome) bool { return !o.passed() && o.failed == other.failed }

// waitCollision is what synctest.Wait panics with if another goroutine is in it.
const waitCollision = "wait already in progress"

// Why a run is given up.
const (
	ownWait = "called synctest.Wait, which Test needs for itself; time.Sleep(time.Nanosecond) also lets the others settle"
	endless = "does not end: it has taken too many steps"
	silent  = "has run for a long time without coming to a place to switch; does it loop for ever, " +
		"or poll without calling interleave.Point?"
	unseen = "is blocked where Test cannot see: on I/O, on a channel from outside the bubble, or on a lock of " +
		"package sync that is held across a place to switch (use a proberen lock in its place)"
)

// execute runs f once, in a new bubble under parent. The replay string is for a panic.
func (e *explorer) execute(parent *testing.T, s strategy, replay fmt.Stringer) outcome {
	r := &run{strategy: s, aborted: make(chan string, 1), trace: make(trace, 0, 32)}
	defer r.close()
	failedBefore, done := parent.Failed(), make(chan outcome, 1)
	go func() { // of its own, because synctest.Test may end it, or never return
		var inner *testing.T
		defer func() { done <- conclude(inner, recover()) }()
		synctest.Test(parent, func(t *testing.T) {
			inner = t
			r.main(t, e.f, e.command(replay))
		})
	}()
	o := e.watch(r, done)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.abandoned, o.run, o.trace = true, r, r.trace
	o.failed = o.failed || parent.Failed() && !failedBefore // f may have captured the outer T
	return o
}

// main is the first goroutine of the run.
func (r *run) main(t *testing.T, f func(*testing.T), command string) {
	g := r.open()
	label(command)
	go r.schedule(g)
	t.Cleanup(g.end)
	defer func() {
		if cause := recover(); cause == waitCollision {
			r.abort(ownWait)
		} else if cause != nil {
			t.Errorf("panic: %v\n%s", cause, withoutHeader(debug.Stack()))
		}
	}()
	f(t)
}

// conclude follows synctest.Test, which gave t to f and then panicked with cause, if not nil.
func conclude(t *testing.T, cause any) outcome {
	if cause != nil && !strings.HasPrefix(fmt.Sprint(cause), "deadlock") {
		return outcome{aborted: fmt.Sprint("cannot start: ", cause)}
	}
	return outcome{failed: t.Failed(), skipped: t.Skipped(), stuck: cause != nil}
}

// withoutHeader drops the first line of a traceback, and the label with it.
func withoutHeader(stack []byte) string {
	_, body, _ := strings.Cut(string(stack), "\n")
	return body
}
