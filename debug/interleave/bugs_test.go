//go:build (race || lockcheck) && !model

package interleave_test

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/debug/interleave"
)

// effort returns how many seeds to try for each program, and how often to replay each failure.
func effort() (seeds, replays int) {
	if *full {
		return 10, 20
	}
	return 1, 2
}

func seedSetting(seed int) string { return fmt.Sprint("INTERLEAVE_SEED=", seed) }

// failedRun finds the number of the run in a report, or in the label of a lockcheck panic.
var failedRun = regexp.MustCompile(`interleave: run (\d+) failed|INTERLEAVE_REPLAY=\d+\.(\d+)`)

func TestEveryBugIsFoundAndReplayed(t *testing.T) {
	seeds, replays := effort()
	for _, p := range programs {
		t.Run(p.name, func(t *testing.T) {
			explored := exploring(t, func(t *testing.T) { p.run(t, false) })
			var runs []int
			for seed := range seeds {
				output := explored.fails(seedSetting(seed))
				require.NotContains(t, output, "DATA RACE")
				match := failedRun.FindStringSubmatch(output)
				require.NotNil(t, match, output)
				run, _ := strconv.Atoi(match[1] + match[2])
				runs = append(runs, run)
				for range replays {
					assert.Regexp(t, "the replay failed\n|panic: lockcheck", explored.fails(replayIn(t, output)))
				}
			}
			slices.Sort(runs)
			t.Logf("found by run %d (median) and %d (worst)", runs[seeds/2], runs[seeds-1])
		})
	}
}

// A program's twin is the same program with its bug fixed.
func TestNoTwinFails(t *testing.T) {
	seeds, _ := effort()
	for _, p := range programs {
		t.Run(p.name, func(t *testing.T) {
			for seed := range seeds {
				t.Setenv("INTERLEAVE_SEED", strconv.Itoa(seed))
				interleave.Test(t, func(t *testing.T) { p.run(t, true) })
			}
		})
	}
}
