package model

import (
	"os"
	"testing"

	"github.com/proberen/proberen/internal/debug/schedule"
)

// replayVariable is the environment variable that holds a schedule to replay. If it is set, a
// check runs only that schedule.
const replayVariable = "MODEL_REPLAY"

// Check fails the test unless program passes under every schedule with at most the given number
// of preemptions. With -short the bound is one lower, but never below zero.
func Check(tb testing.TB, preemptions int, program func()) {
	tb.Helper()
	const limit = 20_000_000
	if testing.Short() {
		preemptions = max(preemptions-1, 0)
	}
	result, searched := search(tb, program, func() Result { return Explore(program, preemptions, limit) })
	switch {
	case !searched:
	case result.Complete:
		tb.Logf("complete: %d schedules with at most %d preemptions", result.Schedules, preemptions)
	default:
		tb.Errorf("cut short after %d schedules: make the program smaller", result.Schedules)
	}
}

// CheckRandom fails the test unless program passes under the given number of random
// schedules, or a tenth as many with -short. They are the same in every run.
func CheckRandom(tb testing.TB, schedules int, program func()) {
	tb.Helper()
	const seed = 1965
	if testing.Short() {
		schedules /= 10
	}
	if result, searched := search(tb, program, func() Result { return Sample(program, schedules, seed) }); searched {
		tb.Logf("sampled: %d schedules", result.Schedules)
	}
}

// CheckOnce fails the test unless program passes under the default schedule. In that schedule
// each task runs until it blocks or ends, and then the oldest task that can run goes next. It is
// for programs that are too long to search.
func CheckOnce(tb testing.TB, program func()) {
	tb.Helper()
	search(tb, program, func() Result { return Result{Failure: Replay(program, nil)} })
}

// search calls all to run a search, or runs just one schedule if replayVariable is set. It ends
// the test if a schedule fails. searched is false after a replay.
func search(tb testing.TB, program func(), all func() Result) (result Result, searched bool) {
	tb.Helper()
	if text := os.Getenv(replayVariable); text != "" {
		turns, err := ParseSchedule(text)
		if err != nil {
			tb.Fatalf("%s: %v", replayVariable, err)
		}
		result.Failure = Replay(program, turns)
	} else {
		result, searched = all(), true
	}
	if f := result.Failure; f != nil {
		tb.Fatalf("%v\nTo replay, in this package:\n  %s=%v go test -tags model %s", f, replayVariable, f.Schedule, schedule.RunFlag(tb.Name()))
	}
	return result, searched
}
