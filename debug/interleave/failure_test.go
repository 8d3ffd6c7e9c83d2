package interleave_test

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/debug/interleave"
)

// lostUpdate fails if there is a switch at one particular place. It has many other places, which
// shrinking should leave alone.
func lostUpdate(t *testing.T) {
	var n atomic.Int32
	add := func() {
		new(history).steps("some other work")
		old := n.Load()
		interleave.Point()
		n.Store(old + 1)
	}
	together(add, add, add)
	if n.Load() != 3 {
		t.Error("an update was lost")
	}
}

// lineOf returns the place in this file of the line that ends with the given comment.
func lineOf(t *testing.T, comment string) string {
	source, err := os.ReadFile("failure_test.go")
	require.NoError(t, err)
	before, _, found := strings.Cut(string(source), "// "+comment+"\n")
	require.True(t, found)
	return fmt.Sprint("failure_test.go:", strings.Count(before, "\n")+1)
}

// forced counts the forced switches and choices in a report.
func forced(output string) int { return strings.Count(output, "> goroutine") }

func TestAFailureIsShrunkAndReplayed(t *testing.T) {
	c := exploring(t, lostUpdate)
	for seed := range 5 {
		output := c.fails(fmt.Sprint("INTERLEAVE_SEED=", seed))
		assert.Equal(t, 1, forced(output), output)
		assert.LessOrEqual(t, strings.Count(output, "an update was lost"), 2, "shrinking is silent")
		assert.NotContains(t, output, "keeps state")
		assert.Contains(t, output, "-run '^TestAFailureIsShrunkAndReplayed$'")

		again := c.fails(replayIn(t, output))
		assert.Equal(t, 1, strings.Count(again, "an update was lost"))
		steps := regexp.MustCompile(`(?s)Steps.*To replay.*?\n`)
		assert.Equal(t, steps.FindString(output), steps.FindString(again))
	}
}

func TestShrinkingKeepsOnlyWhatIsNeeded(t *testing.T) {
	c := exploring(t, func(t *testing.T) {
		var h history
		together(
			func() { h.steps("aaaaaaaa") },
			func() { h.steps("bbbbbbbb") })
		interleave.Choose(5)
		if interleave.Choose(3) == 2 && strings.Count(h.text, "ba") >= 2 {
			t.Fatal("found")
		}
	})
	for seed := range 5 {
		output := c.fails(fmt.Sprint("INTERLEAVE_SEED=", seed))
		assert.Equal(t, 4, forced(output), output) // b, a, b, and the choice
		assert.Regexp(t, `(?s)chooses 0.*> goroutine 1 +chooses 2`, output)
	}
}

func TestTheReportSaysWhereEachGoroutineWasAndWaits(t *testing.T) {
	output := exploring(t, func(*testing.T) {
		never := make(chan int)
		go func() {
			interleave.Point() // the step
			never <- 1         // the send
		}()
		go func() { select {} }() // the select
		var wg sync.WaitGroup
		wg.Add(1)
		wg.Wait() // the wait
	}).fails()
	assert.Regexp(t, "goroutine 2 +Point +"+lineOf(t, "the step"), output)
	_, blocked, _ := strings.Cut(output, "Blocked for good:")
	assert.Regexp(t, "goroutine 1 +Wait +"+lineOf(t, "the wait"), blocked)
	assert.Regexp(t, "goroutine 2 +chan send +"+lineOf(t, "the send"), blocked)
	assert.Regexp(t, "a goroutine +select.* +"+lineOf(t, "the select"), blocked)
	assert.Equal(t, 3, strings.Count(blocked, "goroutine"), blocked)
}

func TestEveryKindOfFailureLeavesAReplay(t *testing.T) {
	for name, kind := range map[string]struct {
		fail func(inner, outer *testing.T)
		want string
	}{
		"Fatal":            {func(t, _ *testing.T) { t.Fatal("boom") }, "boom"},
		"OuterT":           {func(_, t *testing.T) { t.Error("boom") }, "boom"},
		"Cleanup":          {func(t, _ *testing.T) { t.Cleanup(t.Fail) }, "interleave:"},
		"LateError":        {func(t, _ *testing.T) { go func() { interleave.Point(); t.Error("boom") }() }, "To replay"},
		"Leak":             {func(_, _ *testing.T) { go time.Sleep(time.Second) }, "Blocked for good"},
		"Panic":            {func(_, _ *testing.T) { panic("boom") }, "(?s)panic: boom.*To replay"},
		"PanicInGoroutine": {func(_, _ *testing.T) { go panic("boom"); time.Sleep(time.Second) }, "panic: boom"},
		"PanicInTimer":     {func(_, _ *testing.T) { time.AfterFunc(time.Second, func() { panic("boom") }); time.Sleep(time.Minute) }, "panic: boom"},
		"Goexit":           {func(_, _ *testing.T) { runtime.Goexit() }, "Goexit"},
	} {
		t.Run(name, func(outer *testing.T) {
			c := exploring(outer, func(t *testing.T) {
				var h history
				if threeWriters(&h); h.text == "caebd" {
					kind.fail(t, outer)
				}
			})
			output := c.fails("INTERLEAVE_SEED=3")
			assert.Regexp(outer, kind.want, output)
			assert.Regexp(outer, kind.want, c.fails(replayIn(outer, output)))
		})
	}
}

// The assertions of a testify suite use the outer T.
func TestAFailureOfTheOuterTIsPrintedOnce(t *testing.T) {
	for name, fail := range map[string]func(*testing.T, ...any){"Fatal": (*testing.T).Fatal, "Error": (*testing.T).Error} {
		for owner, failedT := range map[string]func(outer *testing.T) *testing.T{
			"Own":    func(outer *testing.T) *testing.T { return outer },
			"Parent": func(*testing.T) *testing.T { return t },
		} {
			if owner == "Parent" && name == "Error" {
				continue // Nothing tells a subtest that its parent has failed.
			}
			t.Run(name+owner, func(outer *testing.T) {
				output := exploring(outer, func(*testing.T) {
					var h history
					if threeWriters(&h); h.text == "caebd" {
						fail(failedT(outer), "boom")
					}
				}).fails()
				assert.Equal(outer, 1, strings.Count(output, "boom"), output)
				assert.Regexp(outer, `(?s)Steps.*failed an outer T.*To replay`, output)
				assert.NotContains(outer, output, "panic")
			})
		}
	}
}

func TestManyGoroutinesThatAreBlockedInOnePlaceAreCounted(t *testing.T) {
	output := exploring(t, func(*testing.T) {
		together(slices.Repeat([]func(){func() { select {} }}, 100)...) // the crowd
	}).fails()
	assert.Regexp(t, "97 more +select.* +"+lineOf(t, "the crowd"), output)
	assert.Less(t, strings.Count(output, "\n"), 20, output)
}

// A crash prints goroutines other than its own at the level "all", and the runtime's own goroutines
// too at the level "system".
func TestTheTracebackLevelIsNotLowered(t *testing.T) {
	crashAfter := func(level string, f func(*testing.T)) child {
		return inChild(t, level, func() {
			debug.SetTraceback(level)
			interleave.Test(t, f, interleave.Runs(1))
			panic("boom")
		})
	}
	all, system := crashAfter("all", func(*testing.T) { time.Sleep(time.Second) }), crashAfter("system", func(*testing.T) {})
	assert.Contains(t, all.fails(), "main.main()")
	assert.Contains(t, system.fails(), "runtime.forcegchelper")
}

func TestAPanicWhileShrinkingLeavesAReplay(t *testing.T) {
	c := exploring(t, func(t *testing.T) {
		if lostUpdate(t); t.Name() == "" {
			go panic("boom")
			time.Sleep(time.Second)
		}
	})
	assert.Contains(t, c.fails(replayIn(t, c.fails())), "panic: boom")
}

func TestAReplayOutlastsASelect(t *testing.T) {
	c := exploring(t, func(t *testing.T) {
		first, second := make(chan int, 1), make(chan int, 1)
		select {
		case first <- 0:
		case second <- 0:
			lostUpdate(t)
		}
	}, interleave.Runs(10000))
	replay := replayIn(t, c.fails())
	for range 10 {
		assert.Contains(t, c.fails(replay), "the replay failed")
	}
}

func TestStateThatARunLeavesIsNotMistakenForTheFailure(t *testing.T) {
	var poisoned bool
	c := exploring(t, func(t *testing.T) {
		if poisoned {
			t.FailNow()
		}
		lostUpdate(t)
		poisoned = t.Failed()
	})
	assert.Contains(t, c.fails(replayIn(t, c.fails())), "an update was lost")
}

func TestAFailureUnderAScheduleThatHasPassedSaysSo(t *testing.T) {
	runs := 0
	c := exploring(t, func(t *testing.T) { runs++; assert.Equal(t, 1, runs) })
	assert.Regexp(t, "(?s)run 2 failed.*keeps state between runs", c.fails())
}

func TestAReplayKnowsItsOwnCode(t *testing.T) {
	other := func(*testing.T) { threeWriters(new(history)) }
	var (
		own     = exploring(t, lostUpdate)
		foreign = inChild(t, "foreign", func() { interleave.Test(t, other) })
		failing = inChild(t, "failing", func() { interleave.Test(t, (*testing.T).Fail) })
		both    = inChild(t, "both", func() { interleave.Test(t, other); interleave.Test(t, lostUpdate) })
		mended  = inChild(t, "mended", func() { interleave.Test(t, func(*testing.T) { lostUpdate(new(testing.T)) }) })
	)
	replay := replayIn(t, own.fails())
	assert.Contains(t, foreign.fails(replay), "it belongs to another test, or the code has changed")
	assert.Contains(t, foreign.fails("INTERLEAVE_REPLAY=0.7.12"), "does not fit")
	assert.Contains(t, failing.fails(replay), "it may belong to other code")
	assert.NotContains(t, both.fails(replay), "does not fit")
	assert.Contains(t, mended.passes(replay), "the replay passed")
}

func TestMalformedSettings(t *testing.T) {
	c := exploring(t, func(*testing.T) { panic("it ran") })
	for _, setting := range []string{
		"REPLAY=nonsense", "REPLAY=7:1", "REPLAY=/7:1", "REPLAY=5c1e08d7/", "REPLAY=5c1e08d7/7:x", "REPLAY=1.2", "REPLAY=1.2.3x",
		"REPLAY=1.2.-3", "REPLAY=1.2.9223372036854775807", "SEED=x", "SEED=-1",
	} {
		assert.Contains(t, c.fails("INTERLEAVE_"+setting), "interleave: INTERLEAVE_"+setting+" is malformed")
	}
}

func TestABubbleThatCannotStart(t *testing.T) {
	if !strings.HasPrefix(runtime.Version(), "go1.26") {
		t.Skip("later versions have no old timers")
	}
	c := exploring(t, func(*testing.T) {})
	assert.Regexp(t, "cannot start: .*asynctimerchan", c.fails("GODEBUG=asynctimerchan=1"))
}

func TestBadUse(t *testing.T) {
	nothing := func(*testing.T) {}
	body := func(f func()) func(*testing.T) {
		return func(t *testing.T) { interleave.Test(t, func(*testing.T) { f() }) }
	}
	unbubbled := make(chan int)
	var pooled *time.Timer
	// Several of these spend seconds waiting for the watchdog. t.Parallel would run too few at once.
	var all sync.WaitGroup
	for name, use := range map[string]struct {
		test func(*testing.T)
		want string
	}{
		"NoRuns":          {func(t *testing.T) { interleave.Test(t, nothing, interleave.Runs(0)) }, `Runs\(0\): want at least one`},
		"NoFunction":      {func(t *testing.T) { interleave.Test(t, nil) }, "nil function"},
		"NoOption":        {func(t *testing.T) { interleave.Test(t, nothing, nil) }, "nil Option"},
		"NoChoices":       {body(func() { interleave.Choose(0) }), `Choose\(0\): want at least one`},
		"InBubble":        {func(t *testing.T) { synctest.Test(t, body(func() {})) }, "inside a synctest bubble"},
		"Subtest":         {func(t *testing.T) { interleave.Test(t, func(t *testing.T) { t.Run("sub", nothing) }) }, "Test in each subtest"},
		"Nested":          {func(t *testing.T) { interleave.Test(t, body(func() {})) }, "inside a synctest bubble"},
		"NegativeDelays":  {func(t *testing.T) { interleave.Test(t, nothing, interleave.Delays(-1)) }, `Delays\(-1ns\): want`},
		"NegativeBudget":  {func(t *testing.T) { interleave.Test(t, nothing, interleave.Budget(-1)) }, `Budget\(-1ns\): want`},
		"Wait":            {body(synctest.Wait), "called synctest.Wait, which Test needs"},
		"WaitInGoroutine": {body(func() { together(synctest.Wait) }), "call(ed)? synctest.Wait"},
		"Endless":         {body(poller), "does not end: it has taken too many steps"},
		"BusyLeak":        {body(func() { go poller() }), "the body has returned.*AllowLeaks"},
		"PooledTimer": {body(func() {
			if pooled == nil {
				pooled = time.NewTimer(time.Second)
			}
			<-pooled.C
		}), "(?s)fatal error: .*timer or channel that an earlier run left in a pool"},
		"SyncOnce": {body(func() {
			var once sync.Once
			use := func() { interleave.Point(); once.Do(interleave.Point) }
			together(use, use)
		}), "blocked where Test cannot see: on a sync.Once.*Call the Once before Test"},
		"Channel": {body(func() { <-unbubbled }), "(?s)blocked where Test cannot see: on a channel.*goroutine 1 +chan receive"},
		"IO": {body(func() {
			read, write, _ := os.Pipe()
			_, _ = read.Read(make([]byte, 1))
			_ = write.Close()
		}), "(?s)blocked where Test cannot see: on real I/O.*goroutine 1 .* failure_test.go"},
		"SyncMutex": {body(func() {
			var mu sync.Mutex
			use := func() { interleave.Point(); holding(&mu, interleave.Point) }
			together(use, use)
		}), "(?s)blocked where Test cannot see: on a lock of package sync.*sync.Mutex.Lock"},
	} {
		all.Go(func() {
			t.Run(name, func(t *testing.T) { assert.Regexp(t, use.want, inChild(t, "use", func() { use.test(t) }).fails()) })
		})
	}
	all.Wait()
}
