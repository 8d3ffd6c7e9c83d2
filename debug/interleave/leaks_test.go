package interleave_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/debug/interleave"
)

// janitor calls sweep once a second, for ever.
func janitor(sweep func()) {
	for range time.Tick(time.Second) {
		sweep()
	}
}

func poller() {
	for {
		interleave.Point()
	}
}

func TestALeakIsCalledALeak(t *testing.T) {
	output := exploring(t, func(*testing.T) {
		go janitor(interleave.Point)
		time.Sleep(time.Hour)
	}).fails()
	assert.Regexp(t, `(?s)This is a leak.*interleave.AllowLeaks\(\).*goroutine 2 +chan receive +leaks_test.go`, output)
	assert.NotContains(t, output, "Steps")
}

func TestALeakThatNeedsASwitchShowsItsSteps(t *testing.T) {
	output := exploring(t, func(*testing.T) {
		var h history
		if threeWriters(&h); strings.HasPrefix(h.text, "ac") {
			go janitor(func() {})
		}
	}).fails()
	assert.Regexp(t, `(?s)This is a leak.*> goroutine`, output)
}

func TestAllowLeaks(t *testing.T) {
	allow := func(name string, f func(*testing.T)) child {
		return inChild(t, name, func() { interleave.Test(t, f, interleave.AllowLeaks(), interleave.Runs(20)) })
	}
	var (
		blocked    = allow("blocked", func(*testing.T) { go janitor(interleave.Point); time.Sleep(time.Minute) })
		busy       = allow("busy", func(*testing.T) { go poller() })
		failing    = allow("failing", func(t *testing.T) { go janitor(func() {}); lostUpdate(t) })
		deadlocked = allow("deadlocked", func(*testing.T) { select {} })
	)
	assert.Contains(t, blocked.passes(), "passed 20 runs")
	assert.Contains(t, busy.passes(), "passed 20 runs")
	assert.Equal(t, 1, forced(failing.fails()))
	assert.Regexp(t, `Blocked for good:\s+goroutine 1 +select`, deadlocked.fails())
}

func TestADeadlockBesideATickerSaysWhoIsBlocked(t *testing.T) {
	for name, sweep := range map[string]func(){"WithoutPoints": func() {}, "WithPoints": interleave.Point} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			output := exploring(t, func(*testing.T) {
				go janitor(sweep)
				together(func() { interleave.Choose(1); <-make(chan int) })
			}).fails()
			assert.Regexp(t, `(?s)is probably deadlocked.*chooses 0.*goroutine 1 +Wait .*goroutine 2 +chan receive +leaks_test.go`, output)
			assert.Less(t, strings.Count(output, "\n"), 20, output)
		})
	}
}

func TestALongWaitBesideATickerIsNoDeadlock(t *testing.T) {
	interleave.Test(t, func(*testing.T) {
		done := make(chan struct{})
		go func() {
			defer close(done)
			for range 20_000 {
				time.Sleep(time.Second)
				interleave.Point()
			}
		}()
		<-done
	}, interleave.Runs(1))
}
