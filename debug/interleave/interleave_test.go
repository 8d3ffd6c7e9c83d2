package interleave_test

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/proberen/proberen/debug/interleave"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/monitor"
)

func TestMain(m *testing.M) {
	// The children of TestAllowLeaks leave these behind on purpose.
	const here = "github.com/proberen/proberen/debug/interleave_test."
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction(here+"janitor"), goleak.IgnoreAnyFunction(here+"poller"))
}

// history is what the goroutines of one run have done, in order.
type history struct {
	mu   sync.Mutex
	text string
}

func (h *history) add(s string) { holding(&h.mu, func() { h.text += s }) }

// steps adds the letters one by one, with a Point before each.
func (h *history) steps(letters string) {
	for _, c := range letters {
		interleave.Point()
		h.add(string(c))
	}
}

// histories explores f, and returns the history of each run.
func histories(t *testing.T, runs int, f func(*history), opts ...interleave.Option) (all []string) {
	interleave.Test(t, func(*testing.T) {
		var h history
		f(&h)
		holding(&h.mu, func() { all = append(all, h.text) })
	}, append(opts, interleave.Runs(runs))...)
	return all
}

func distinct(all []string) []string { return slices.Compact(slices.Sorted(slices.Values(all))) }

func threeWriters(h *history) {
	together(
		func() { h.steps("ab") },
		func() { h.steps("cd") },
		func() { h.steps("e") })
}

func TestRuns(t *testing.T) {
	runs := 0
	count := func(*testing.T) {
		assert.Equal(t, 2000, time.Now().UTC().Year(), "a new bubble starts its clock afresh")
		time.Sleep(400 * 24 * time.Hour)
		runs++
	}
	interleave.Test(t, count)
	assert.Equal(t, 1000, runs)
	interleave.Test(t, count, interleave.Runs(7))
	assert.Equal(t, 1007, runs)
}

func TestEveryOrderOfASmallProgramIsTried(t *testing.T) {
	assert.Len(t, distinct(histories(t, 2000, threeWriters)), 30) // 5!/(2!·2!)
}

// The pattern needs one goroutine to be held back for a long time, and then the other. A random
// walk almost never does that, so only the runs with priorities find it.
func TestPrioritiesFindAShallowBugInALongRun(t *testing.T) {
	all := histories(t, 500, func(h *history) {
		together(func() { h.steps(strings.Repeat("a", 60)) }, func() { h.steps(strings.Repeat("b", 60)) })
	})
	assert.True(t, slices.ContainsFunc(all, regexp.MustCompile(`^a{40,}b{60}a+$`).MatchString))
}

// The pattern needs five switches. Priorities change at most three times in a run, so only the
// random walks find it.
func TestWalksSwitchOften(t *testing.T) {
	all := histories(t, 1000, func(h *history) { together(func() { h.steps("aaa") }, func() { h.steps("bbb") }) })
	assert.Contains(t, distinct(all), "ababab")
}

func TestSchedulesDependOnlyOnTheSeed(t *testing.T) {
	c := inChild(t, "print", func() { t.Log("<", histories(t, 200, threeWriters), ">") })
	printed := func(env ...string) string { return regexp.MustCompile(`<.*>`).FindString(c.passes(env...)) }
	want := fmt.Sprint("< ", histories(t, 200, threeWriters), " >")
	assert.Equal(t, want, printed())
	assert.Equal(t, want, printed("GOMAXPROCS=1"))
	other := printed("INTERLEAVE_SEED=1")
	assert.NotEqual(t, want, other)
	assert.Equal(t, other, printed("INTERLEAVE_SEED=1"))
}

func TestTheGoroutinesOfALoopKeepTheirNumbersOnOneProcessor(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	loop := func(h *history) {
		var wg sync.WaitGroup
		for i := range 3 {
			wg.Go(func() {
				wg.Go(func() { h.steps(string(rune('A' + i))) })
				h.steps(string(rune('a' + i)))
			})
		}
		wg.Wait()
	}
	assert.Equal(t, histories(t, 200, loop), histories(t, 200, loop))
}

func TestChoose(t *testing.T) {
	assert.Equal(t, []string{"0", "1", "2"}, distinct(histories(t, 100, func(h *history) { h.add(fmt.Sprint(interleave.Choose(3))) })))
}

func TestOutsideTestNothingIsScheduled(t *testing.T) {
	outside := func(t *testing.T) {
		interleave.Point()
		assert.Zero(t, interleave.Choose(1000))
	}
	outside(t)
	synctest.Test(t, outside)
}

func TestOperationsSwitchOnlyWhereTheyAreCompiledIn(t *testing.T) {
	c := inChild(t, "log", func() { interleave.Test(t, func(*testing.T) {}, interleave.Runs(1)) })
	assert.Equal(t, !hook.On, strings.Contains(c.passes(), "only Point switches"))
	all := histories(t, 100, func(h *history) {
		var mu monitor.Mutex
		together(func() { h.steps("a"); holding(&mu, func() { h.add("b") }) }, func() { h.steps("c") })
	})
	assert.Equal(t, hook.On, slices.Contains(all, "acb"))
}

func TestSuccessIsLoggedInOneLine(t *testing.T) {
	output := exploring(t, func(*testing.T) {
		var h history
		together(func() { h.steps("ab") }, func() { h.steps("c") })
	}, interleave.Runs(100)).passes()
	assert.Equal(t, 1, strings.Count(output, "interleave:"), output)
	assert.Regexp(t, `child_test.go:\d+: interleave: passed 100 runs with 3 distinct schedules; (it cannot see channels|only Point)`, output)
}

func TestTheLogCountsSkippedRuns(t *testing.T) {
	c := exploring(t, func(t *testing.T) { interleave.Point(); t.SkipNow() }, interleave.Runs(3))
	assert.Contains(t, c.passes(), "passed 3 runs with 1 distinct schedule (the body skipped 3)")
}

func TestThousandsOfGoroutinesEachGetTheirSteps(t *testing.T) {
	const goroutines = 2000
	for _, text := range histories(t, 3, func(h *history) {
		together(slices.Repeat([]func(){func() { h.steps("ab") }}, goroutines)...)
	}) {
		assert.Equal(t, goroutines, strings.Count(text, "a"))
		assert.Equal(t, goroutines, strings.Count(text, "b"))
	}
}

func TestPollingStarvesNobody(t *testing.T) {
	interleave.Test(t, func(*testing.T) {
		var done atomic.Bool
		poll := func() {
			for !done.Load() {
				interleave.Choose(2)
			}
		}
		together(poll, poll, func() {
			new(history).steps("abc")
			done.Store(true)
		})
	}, interleave.Runs(100))
}

func TestTimePassesOnlyWhenAllAreBlocked(t *testing.T) {
	all := histories(t, 100, func(h *history) {
		time.AfterFunc(time.Second, func() { h.steps("t") })
		go h.steps("ab")
		time.Sleep(time.Second)
		h.steps("m")
		time.Sleep(time.Nanosecond)
	})
	assert.Equal(t, []string{"abmt", "abtm"}, distinct(all))
}

func TestCleanupsAndLateGoroutinesAreScheduled(t *testing.T) {
	var all []*history
	interleave.Test(t, func(t *testing.T) {
		h := new(history)
		all = append(all, h)
		t.Cleanup(func() { h.steps("c") })
		go h.steps("g")
	}, interleave.Runs(50))
	var texts []string
	for _, h := range all {
		texts = append(texts, h.text)
	}
	assert.Equal(t, []string{"cg", "gc"}, distinct(texts))
}

func TestSkip(t *testing.T) {
	runs := 0
	t.Run("skipped", func(t *testing.T) {
		interleave.Test(t, func(t *testing.T) { runs++; t.SkipNow() })
		t.Error("the test went on")
	})
	t.Run("skipped through the outer T", func(t *testing.T) {
		interleave.Test(t, func(*testing.T) { runs++; interleave.Point(); t.SkipNow() })
		t.Error("the test went on")
	})
	assert.Equal(t, 2, runs)
}

func TestTheEnvironmentIsPutBack(t *testing.T) {
	t.Setenv("GODEBUG", "panicnil=0")
	interleave.Test(t, func(t *testing.T) { assert.Contains(t, os.Getenv("GODEBUG"), "panicnil=0,") }, interleave.Runs(1))
	assert.Equal(t, "panicnil=0", os.Getenv("GODEBUG"))
}

// The search is held up in its 25th run while another test runs from start to end. Neither may
// affect the other.
func TestParallelTestsAreLeftAlone(t *testing.T) {
	want := histories(t, 50, threeWriters)
	unscheduled := func(t *testing.T) {
		var mu monitor.Mutex
		use := func() { holding(&mu, func() { assert.Zero(t, interleave.Choose(1000)) }) }
		together(use, use)
	}
	for name, other := range map[string]func(*testing.T){
		"plain":    unscheduled,
		"bubble":   func(t *testing.T) { synctest.Test(t, unscheduled) },
		"explored": func(t *testing.T) { assert.Equal(t, want, histories(t, 50, threeWriters)) },
	} {
		turn, held := make(chan struct{}), 0
		go func() {
			<-turn
			t.Run(name, other)
			turn <- struct{}{}
		}()
		got := histories(t, 50, func(h *history) {
			if held++; held == 25 {
				turn <- struct{}{}
				<-turn
			}
			threeWriters(h)
		})
		require.Equal(t, want, got)
	}
}

func TestABriefWaitThatCannotBeSeenOnlySlowsItDown(t *testing.T) {
	read, write, err := os.Pipe()
	require.NoError(t, err)
	defer read.Close()  //nolint:errcheck // nothing is buffered
	defer write.Close() //nolint:errcheck // as above
	late := time.AfterFunc(time.Second, func() { _, _ = write.WriteString("abc") })
	defer late.Stop()
	all := histories(t, 3, func(h *history) {
		var b [1]byte
		_, _ = read.Read(b[:])
		h.steps(string(b[:]))
	})
	assert.Equal(t, []string{"a", "b", "c"}, all)
}
