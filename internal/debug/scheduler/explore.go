package scheduler

import (
	"cmp"
	"fmt"
	"os"
	"strconv"
	"sync"
	"testing"
	"time"
)

const replayVariable, seedVariable = "INTERLEAVE_REPLAY", "INTERLEAVE_SEED"

// Options configures Test. Package interleave documents the first four.
type Options struct {
	Runs       int
	Budget     time.Duration
	Delays     time.Duration
	AllowLeaks bool

	// Existing says that the body was written for synctest.Test, to run once. Such a test must not
	// fail merely because it is run many times, or one goroutine at a time. So:
	//
	//   - The first run has the default schedule, and is the only one whose log is kept.
	//   - If the body fails whenever that schedule is repeated, it must keep state between runs. The
	//     test passes unexplored.
	//   - A run that the scheduler cannot finish goes on without it; see unschedule.go.
	Existing bool
}

// A Result sums up a call of Test.
type Result struct {
	Runs     int // not counting those for shrinking
	Distinct int // how many different schedules they had
	Failed   bool
	// Unexplored says why Test gave up on a test that has not failed. It is "" if it did not.
	Unexplored string
}

// An explorer is one call of Test.
type explorer struct {
	Options
	t *testing.T
	f func(*testing.T)

	ticks     <-chan time.Time // paces the watchdog
	outOfTime <-chan struct{}  // is closed shortly before go test's -timeout
	limit     timeLimit

	commands    replayCommands
	traceAll    sync.Once // see traceAllGoroutines
	sites       siteTable
	schedules   map[uint64]bool // the hashes of the traces so far, up to maxDistinct of them
	unscheduled int             // how many of the runs were unscheduled
	skips       int             // how many of the runs were skipped by the body
	result      Result

	// The memory for the next run; see recycle.
	spareTrace trace
	spareReady readySet
}

// maxDistinct bounds the memory that counting distinct schedules takes.
const maxDistinct = 1_000_000

// Test runs f under many schedules, or under the one that the environment asks for. At the first
// run that fails, it reports the failure and calls t.FailNow.
func Test(t *testing.T, f func(*testing.T), opts Options) {
	defer mute(mute(true))
	t.Helper()
	if inBubble() {
		t.Fatal("interleave: Test was called inside a synctest bubble; it makes its own, so use it in place of synctest.Test")
	}
	defer printLabels()()
	e := newExplorer(t, f, opts)
	lastMoment, cancel := e.limit.lastMoment()
	defer cancel()
	e.ticks, e.outOfTime = time.Tick(tick), lastMoment.Done()

	if instrumentation.Tested != nil {
		failedBefore := t.Failed()
		defer func() {
			e.result.Failed = t.Failed() && !failedBefore
			instrumentation.Tested(e.result)
		}()
	}
	if text := os.Getenv(replayVariable); text != "" {
		e.replay(text)
	} else {
		e.search()
	}
}

func newExplorer(t *testing.T, f func(*testing.T), opts Options) *explorer {
	return &explorer{
		Options: opts, t: t, f: f, limit: newTimeLimit(t, opts.Budget), commands: commandsFor(t.Name()),
		sites: siteTable{}, schedules: map[uint64]bool{},
	}
}

// search tries random schedules until one fails, or the runs or the time are used up.
func (e *explorer) search() {
	e.t.Helper()
	text := cmp.Or(os.Getenv(seedVariable), "0")
	seed, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		e.t.Fatalf("interleave: %s=%s is malformed: want a number that is not negative", seedVariable, text)
	}
	stopped := ""
	for d := (draw{seed: seed, run: 1}); d.run <= e.Runs && stopped == ""; d.run++ {
		o := e.try(d)
		if o.unscheduled {
			e.unscheduled++
		}
		if d.run < e.Runs {
			stopped = e.limit.reached()
		}
		if last := d.run == e.Runs || stopped != ""; last && e.unscheduled == d.run {
			e.result.Unexplored = whyUnscheduled(o) // No run was scheduled to its end.
		}
		if e.result.Unexplored != "" {
			e.t.Log("interleave: the test passed, but was not explored: " + e.result.Unexplored)
			return
		}
		if d.walks() && !o.unscheduled { // A walk is fair, so a loop that polls does not stretch it.
			d.length = max(d.length, len(o.trace))
		}
		e.recycle(o)
	}
	e.t.Log(e.summary(stopped))
}

// try makes the run that d stands for. It returns only if the test should not end.
func (e *explorer) try(d draw) outcome {
	e.t.Helper()
	parent := e.t
	if e.Existing && d.run > 1 {
		parent = scratchT(e.t)
	}
	o := e.execute(parent, d.strategy(e.Options), d)
	o.passedBefore = e.count(o)
	switch {
	case !o.passed():
		e.fail(o, d, parent == e.t)
	case o.unscheduled && (e.Budget == 0 || d.run == 1 && len(o.trace) < maxSteps):
		// Such a run is slow. Others may fare better, but only a budget makes it safe to find out.
		e.result.Unexplored = whyUnscheduled(o)
	case e.Existing && d.run == 1 && o.skipped:
		e.result.Unexplored = "it was skipped"
	case e.Existing && d.run == 1 && e.Runs > 1 && e.limit.hasTime() && e.keepsState(d):
		e.result.Unexplored = "it fails when it is repeated with the same schedule, so it keeps state between runs"
	case o.skipped && (len(o.trace) == 0 || e.t.Skipped()):
		e.t.SkipNow() // No decision came before the skip, so every schedule would skip.
	}
	return o
}

// keepsState repeats the first run, d, which has passed, and reports whether it now always fails. If
// it fails only sometimes, the cause is chance, such as a random number or the order of a map. That
// failure is real, so keepsState reports it and ends the test.
func (e *explorer) keepsState(d draw) bool {
	e.t.Helper()
	repeat := func() outcome { return e.execute(scratchT(e.t), d.strategy(e.Options), d) }
	first := repeat()
	if first.passed() {
		return false
	}
	const repeats = 20
	for o, n := first, 0; n < repeats && o.shrinkable() && e.limit.hasTime(); n++ {
		if o = repeat(); o.passed() {
			e.fail(first, d, false)
		}
	}
	return true
}

// count adds a run to the result, and reports whether an earlier one had the same trace.
func (e *explorer) count(o outcome) (seen bool) {
	hash := o.trace.hash()
	if seen = e.schedules[hash]; len(e.schedules) < maxDistinct {
		e.schedules[hash] = true
	}
	if o.skipped {
		e.skips++
	}
	e.result.Runs, e.result.Distinct = e.result.Runs+1, len(e.schedules)
	return seen
}

// fail shrinks and reports the failed run that d stands for, and ends the test. If logged is true,
// that run's own messages are in the test's log already.
func (e *explorer) fail(first outcome, d draw, logged bool) {
	e.t.Helper()
	if first.aborted != "" {
		e.t.Fatal(e.report(fmt.Sprintf("run %d %s", d.run, first.aborted), first, d))
	}
	title, o := fmt.Sprintf("run %d failed", d.run), first
	e.limit.startPhase()
	if first.shrinkable() {
		o = shrink(first, func(s strategy) outcome { return e.execute(scratchT(e.t), s, d) }, e.limit.hasTime)
	}
	if o.failed && !o.outerT && (o.run != first.run || !logged) {
		if logged {
			e.t.Logf("interleave: %s; running it again with fewer switches", title)
		}
		o = e.repeat(o, first, d)
	}
	o.passedBefore = first.passedBefore
	const mostTurns = 1000 // More would not fit on a command line.
	if r := record(o.trace); len(r.turns) <= mostTurns {
		e.t.Fatal(e.report(title, o, r))
	}
	e.t.Fatal(e.report(title, o, d))
}

// repeat runs a shrunk failure with the test's real T, so that its messages reach the log. If it
// does not fail that way, repeat returns the first failure.
func (e *explorer) repeat(shrunk, first outcome, replay fmt.Stringer) outcome {
	e.limit.startPhase()
	for range attempts {
		o := e.execute(e.t, &exact{shrunk.trace.turns()}, replay)
		if !o.passed() && o.aborted == "" {
			return o
		}
		if !o.shrinkable() || !e.limit.hasTime() {
			break
		}
	}
	return first
}
