package scheduler

import (
	"cmp"
	"fmt"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/proberen/proberen/internal/hook"
)

const replayVariable, seedVariable = "INTERLEAVE_REPLAY", "INTERLEAVE_SEED"

// An explorer is one call of Test.
type explorer struct {
	t      *testing.T
	f      func(*testing.T)
	ticks  <-chan time.Time // the watchdog's
	goTest string           // the command that runs t
}

// Test runs f under so many schedules, or the one that the environment asks for, and ends t
// at the first that fails.
func Test(t *testing.T, f func(*testing.T), runs int) {
	t.Helper()
	if inBubble() {
		t.Fatal("interleave: Test was called inside a synctest bubble; it makes its own, so use it in place of synctest.Test")
	}
	if !hook.On {
		t.Log("interleave: only Point switches goroutines in this build; use -race or -tags lockcheck to switch at every operation")
	}
	defer printLabels()()
	e := &explorer{t: t, f: f, ticks: time.Tick(tick), goTest: goTest(t.Name())}
	if text := os.Getenv(replayVariable); text != "" {
		e.replay(text)
	} else {
		e.search(runs)
	}
}

func (e *explorer) search(runs int) {
	e.t.Helper()
	text := cmp.Or(os.Getenv(seedVariable), "0")
	seed, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		e.t.Fatalf("interleave: %s=%s is malformed: want a number that is not negative", seedVariable, text)
	}
	for d := (draw{seed: seed, run: 1}); d.run <= runs; d.run++ {
		switch o := e.execute(e.t, d.strategy(), d); {
		case !o.passed():
			e.fail(o, d)
		case o.skipped && len(o.trace) == 0: // as it would be under any schedule
			e.t.SkipNow()
		case d.walks(): // which are fair, so that polling does not stretch them
			d.length = max(d.length, len(o.trace))
		}
	}
}

// fail shrinks and reports the failed run that d drew, and ends the test.
func (e *explorer) fail(first outcome, d draw) {
	e.t.Helper()
	title := fmt.Sprintf("run %d failed", d.run)
	if first.aborted != "" {
		e.t.Fatal(e.report(fmt.Sprintf("run %d %s", d.run, first.aborted), first, d))
	}
	// A T that belongs to no test keeps the candidates' messages out of the log.
	o := shrink(first, func(s strategy) outcome { return e.execute(new(testing.T), s, d) })
	if o.run != first.run && o.failed {
		e.t.Logf("interleave: %s; running it again with fewer switches", title)
		o = e.repeat(o, first, d)
	}
	const mostTurns = 1000 // for a command line
	if r := record(o.trace); len(r.turns) <= mostTurns {
		e.t.Fatal(e.report(title, o, r))
	}
	e.t.Fatal(e.report(title, o, d))
}

// repeat runs a shrunk failure in the open, for its messages. If it will not fail there, the
// first failure stands.
func (e *explorer) repeat(shrunk, first outcome, d draw) outcome {
	for range attempts {
		if o := e.execute(e.t, &exact{shrunk.trace.turns()}, d); o.aborted != "" {
			break
		} else if !o.passed() {
			return o
		}
	}
	return first
}
