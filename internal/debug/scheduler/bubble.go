package scheduler

import (
	"fmt"
	"runtime/debug"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/proberen/proberen/internal/debug/goroutine"
)

// An outcome is how a run went.
type outcome struct {
	run   *run
	trace trace

	failed, skipped bool   // what the body did to a T
	outerT          bool   // it failed the T of an enclosing test, and not the one that it was given
	deadlocked      bool   // the body is blocked for good
	leaked          bool   // the body has ended and left goroutines behind, without AllowLeaks
	aborted         string // why the run was cut short, if it was
	passedBefore    bool   // an earlier run of the search had the same trace, and passed
	unscheduled     bool   // it went on without the scheduler; see unschedule.go
}

func (o outcome) passed() bool { return !o.failed && !o.deadlocked && !o.leaked && o.aborted == "" }

// failsLike reports whether o is the same kind of failure as other.
func (o outcome) failsLike(other outcome) bool {
	return !o.passed() && o.failed == other.failed && (o.failed || o.leaked == other.leaked)
}

// shrinkable reports whether a run like this one can be repeated many times. One that was aborted
// or unscheduled takes too long, and one that uses an outer T would print its message each time.
func (o outcome) shrinkable() bool { return o.aborted == "" && !o.unscheduled && !o.outerT }

// waitCollision is what synctest.Wait panics with if another goroutine is already in it.
const waitCollision = "wait already in progress"

// execute runs the body once, in a new bubble, with a T that is a child of parent. If the run
// crashes the process, the traceback shows a command with the given replay string.
func (e *explorer) execute(parent *testing.T, s strategy, replay fmt.Stringer) outcome {
	r := &run{
		explorer: e, strategy: s, labels: e.crashLabels(replay), aborted: make(chan string, 1),
		trace: e.spareTrace, ready: e.spareReady,
	}
	e.spareTrace, e.spareReady = nil, readySet{}
	defer r.close()
	started, failedBefore, done := time.Now(), e.t.Failed(), make(chan outcome, 1)
	go r.enterBubble(parent, done) // synctest.Test may end its goroutine, or never return.
	o := e.watch(r, done)
	e.limit.noteRun(time.Since(started))

	if !o.failed && !failedBefore && e.t.Failed() {
		o.failed, o.outerT = true, true
	}
	o.unscheduled = r.isUnscheduled()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.abandoned, o.run, o.trace = true, r, r.trace
	return o
}

// recycle gives the memory of a run that has passed to the next run. The outcome must not be used
// afterwards.
func (e *explorer) recycle(o outcome) {
	e.spareTrace, e.spareReady = o.trace[:0], o.run.ready.emptied()
}

// enterBubble calls synctest.Test, and sends the outcome when that is over.
func (r *run) enterBubble(parent *testing.T, done chan<- outcome) {
	mute(true)
	r.setRoot(goroutine.ID())
	var (
		inner  *testing.T
		outerT bool
	)
	defer func() {
		// synctest.Test panics if goroutines are left and all are blocked.
		cause := recover()
		if cause != nil && !strings.HasPrefix(fmt.Sprint(cause), "deadlock") {
			done <- outcome{aborted: fmt.Sprint("cannot start: ", cause)}
			return
		}
		blocked, ended := cause != nil, r.bodyHasEnded()
		done <- outcome{
			failed: inner.Failed(), skipped: inner.Skipped(), outerT: outerT,
			deadlocked: blocked && !ended, leaked: blocked && ended && !r.AllowLeaks,
		}
	}()
	synctest.Test(parent, func(t *testing.T) {
		inner = t
		r.runBody(t, &outerT)
	})
}

//go:norace
func (r *run) setRoot(id uint64) {
	lock()
	defer unlock()
	r.root = id
}

//go:norace
func (r *run) bodyHasEnded() bool {
	lock()
	defer unlock()
	return r.ending != nil
}

// runBody starts the scheduler and calls the body. It sets *outerT if the body's goroutine was
// ended by something other than t.
func (r *run) runBody(t *testing.T, outerT *bool) {
	mute(true)
	r.open(t)
	r.labelCaller()
	go r.schedule()
	// This cleanup runs last. It waits for the other goroutines, which may still use t.
	t.Cleanup(func() {
		mute(true)
		r.body.parkUntilQuiet(&r.ending)
	})
	returned := false
	defer func() {
		mute(true)
		defer mute(false) // The body's cleanups come next.
		switch cause := recover(); {
		case cause == waitCollision && !instrumented():
			r.abort(ownWait)
		case strings.HasSuffix(fmt.Sprint(cause), "called inside synctest bubble") && !r.Existing:
			t.Errorf("panic: %v\ninterleave: call t.Run, t.Parallel and t.Deadline outside Test, and Test in each subtest", cause)
		case cause != nil:
			failWithPanic(t, cause)
		case !returned:
			r.finishGoexit(t, outerT)
		}
	}()
	mute(false)
	r.f(t)
	returned = true
}

// finishGoexit is called when the body has called runtime.Goexit, usually through FailNow or
// SkipNow. If it called those on another T than t, package testing would crash or complain, so
// finishGoexit makes sure that t is ended properly too.
func (r *run) finishGoexit(t *testing.T, outerT *bool) {
	switch {
	case t.Skipped():
	case t.Failed():
		t.FailNow()
	case r.t.Skipped():
		t.SkipNow()
	default:
		*outerT = true
		if !r.t.Failed() {
			t.Log("interleave: the body called runtime.Goexit, or FailNow or SkipNow on an outer T")
		}
		t.FailNow()
	}
}

// failWithPanic reports a panic that the caller has just recovered from.
func failWithPanic(t *testing.T, cause any) {
	_, stack, _ := strings.Cut(string(debug.Stack()), "\n") // The first line repeats the replay command.
	t.Errorf("panic: %v\n%s", cause, stack)
}
