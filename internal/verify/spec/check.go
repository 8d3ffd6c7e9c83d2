package spec

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/proberen/proberen/internal/debug/schedule"
	"github.com/proberen/proberen/internal/verify/model"
)

const (
	// replayVariable is the environment variable that holds a seed and a schedule to replay.
	replayVariable = "SPEC_REPLAY"
	// scaleVariable is the environment variable that multiplies the number of programs.
	scaleVariable = "SPEC_SCALE"
)

// Check generates the given number of programs with draw, or a tenth as many with -short, and
// runs each under several schedules. It fails the test unless the specification allows every
// history. The programs are the same in every run.
//
// A panic whose message starts with pkg and a colon is the result [Panicked]. Any other panic
// fails the test.
func Check[S comparable](tb testing.TB, pkg string, programs int, draw func(*Random) Program[S]) {
	tb.Helper()
	r := &runner[S]{panicPrefix: pkg + ": "}
	if text := os.Getenv(replayVariable); text != "" {
		seed, choices, err := parseReplay(text)
		if err != nil {
			tb.Fatalf("%s: %v", replayVariable, err)
		}
		r.program = generate(seed, draw)
		r.report(tb, seed, model.Replay(r.run, choices))
		return
	}
	programs = scale(tb, programs)
	for seed := range uint64(programs) {
		r.program = generate(seed, draw)
		r.report(tb, seed, r.search(seed))
	}
	tb.Logf("generated: %d programs, %d schedules", programs, programs*(prioritySchedules+walkSchedules))
}

// These are how many schedules each program gets from model.Sample and from model.Walk. They are
// few, because another program is more likely to find a fault than another schedule is.
const prioritySchedules, walkSchedules = 6, 6

func (r *runner[S]) search(seed uint64) *model.Failure {
	if f := model.Sample(r.run, prioritySchedules, seed).Failure; f != nil {
		return f
	}
	return model.Walk(r.run, walkSchedules, seed).Failure
}

// report ends the test if f is not nil. f must be the failure of the latest run, because the
// history that is printed comes from that run.
func (r *runner[S]) report(tb testing.TB, seed uint64, f *model.Failure) {
	tb.Helper()
	if f == nil {
		return
	}
	tb.Fatalf("%s\n\nProgram %d:\n%v\nHistory:\n%v\nSteps:%s\nTo replay, in this package:\n  %s=%d/%v go test -tags model %s",
		f.Reason, seed, r.program, r.history, strings.TrimPrefix(f.String(), f.Reason+"\n"),
		replayVariable, seed, f.Schedule, schedule.RunFlag(tb.Name()))
}

func parseReplay(text string) (seed uint64, choices model.Schedule, err error) {
	first, rest, _ := strings.Cut(text, "/")
	if seed, err = strconv.ParseUint(first, 10, 64); err != nil {
		return 0, nil, fmt.Errorf("want seed/schedule: %w", err)
	}
	choices, err = model.ParseSchedule(rest)
	return seed, choices, err
}

func scale(tb testing.TB, programs int) int {
	tb.Helper()
	if testing.Short() {
		programs /= 10
	}
	text := os.Getenv(scaleVariable)
	if text == "" {
		return programs
	}
	factor, err := strconv.Atoi(text)
	if err != nil || factor < 1 {
		tb.Fatalf("%s: want a positive whole number, not %q", scaleVariable, text)
	}
	return programs * factor
}
