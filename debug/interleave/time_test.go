package interleave_test

import (
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/debug/interleave"
)

// realSleep returns a function that sleeps for d of real time, even inside a bubble.
func realSleep(t *testing.T, d time.Duration) func() {
	turn := make(chan struct{})
	t.Cleanup(func() { close(turn) })
	go func() {
		for range turn {
			time.Sleep(d)
			turn <- struct{}{}
		}
	}()
	return func() { turn <- struct{}{}; <-turn }
}

func TestBudgetStopsStartingRuns(t *testing.T) {
	sleep, runs := realSleep(t, 10*time.Millisecond), 0
	slow := func(*testing.T) { runs++; sleep() }
	interleave.Test(t, slow, interleave.Budget(time.Nanosecond))
	assert.Equal(t, 1, runs, "the first run is always made")

	runs = 0
	interleave.Test(t, slow, interleave.Budget(50*time.Millisecond))
	assert.LessOrEqual(t, runs, 5)

	runs = 0
	interleave.Test(t, slow, interleave.Budget(time.Hour), interleave.Runs(3))
	assert.Equal(t, 3, runs)
}

func TestBudgetBoundsShrinking(t *testing.T) {
	sleep := realSleep(t, 10*time.Millisecond)
	output := inChild(t, "explore", func() {
		runs := 0
		defer func() { t.Log("made", runs) }()
		interleave.Test(t, func(t *testing.T) {
			runs++
			sleep()
			// Only the first run fails, so the shrinker keeps trying to repeat it.
			if threeWriters(new(history)); runs == 1 {
				t.Fail()
			}
		}, interleave.Budget(50*time.Millisecond))
	}).fails()
	runs, err := strconv.Atoi(regexp.MustCompile(`made (\d+)`).FindStringSubmatch(output)[1])
	require.NoError(t, err)
	assert.LessOrEqual(t, runs, 1+5)
}

func TestASlowBodyStopsBeforeTheTimeout(t *testing.T) {
	t.Parallel()
	sleep := realSleep(t, 100*time.Millisecond)
	c := exploring(t, func(*testing.T) { sleep() })
	c.flags = []string{"-test.timeout=6s"}
	assert.Regexp(t, `passed \d+ runs? .*stopped short of 1000 to stay within go test's -timeout`, c.passes())
}

func TestARunThatWouldPassTheTimeoutIsReported(t *testing.T) {
	t.Parallel()
	outside := make(chan int)
	c := exploring(t, func(*testing.T) { <-outside })
	c.flags = []string{"-test.timeout=4s"}
	assert.Regexp(t, `(?s)run 1 had not ended when go test's -timeout.*goroutine 1 +chan receive +time_test.go`, c.fails())
}
