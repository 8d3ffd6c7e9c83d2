//go:build !model

package contention_test

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// contendEverywhere has goroutines wait for a lock of every family.
func contendEverywhere(*testing.T) {
	for _, f := range families {
		slow, quick := f.fresh()
		slowAmongQuick(new(stopwatch), slow, quick, 1, time.Hour)
	}
}

// Some profilers tell stacks apart by their addresses alone, and some multiply the values by
// the period.
func TestEachLocationHasItsOwnAddressAndThePeriodIsOne(t *testing.T) {
	c := profile(t, 100, contendEverywhere)
	raw := pprof(t, "-raw", c.after)
	assert.Contains(t, raw, "PeriodType: contentions count\nPeriod: 1\n")
	locations := regexp.MustCompile(`(?m)^ +\d+: (0x\w+) M=1 (.*)`).FindAllStringSubmatch(raw, -1)
	require.Greater(t, len(locations), len(families))
	seen := map[string]string{"0x0": "no address"}
	for _, location := range locations {
		address, source := location[1], location[2]
		assert.Empty(t, seen[address], "%s has the same address", source)
		seen[address] = source
	}
}

func TestSamplesAreLabelledWithTheKindOfLock(t *testing.T) {
	for family, f := range families {
		slow, quick := f.fresh()
		c := profile(t, 1, func(*testing.T) { slowAmongQuick(new(stopwatch), slow, quick, 1, time.Hour) })
		total := c.top("delay").total()
		assert.Positive(t, total, family)
		assert.Equal(t, total, c.top("delay", "-tagfocus=kind=^"+f.kind+"$", "-relative_percentages").total(), family)
	}
}

func TestALabelRemovesASemaphoreThatDrownsOutALock(t *testing.T) {
	var atSemaphore, atMutex stopwatch
	c := profile(t, 100, func(*testing.T) {
		slow, quick := families["Weighted"].fresh()
		slowAmongQuick(&atSemaphore, slow, quick, 50, time.Hour)
		slow, quick = families["monitor.Mutex"].fresh()
		slowAmongQuick(&atMutex, slow, quick, 1, time.Hour)
	})
	assert.InEpsilon(t, atSemaphore.waited.Load()+atMutex.waited.Load(), c.top("delay").total(), 0.02)
	assert.InEpsilon(t, atMutex.waited.Load(), c.top("delay", "-tagignore=kind=semaphore").under("slowHolder"), 0.02)
}

// A stack starts with the one method that the user called, followed by the user's own frames,
// each of them once.
func TestStacksStartAtTheMethodThatTheUserCalled(t *testing.T) {
	path := filepath.Join(t.TempDir(), "profile")
	run(t, "go", "run", "./testdata/stacks", path)
	var stacks []string
	for _, trace := range strings.Split(pprof(t, "-traces", path), "-----------+")[1:] {
		var functions []string
		for _, match := range regexp.MustCompile(`(?m)[ /]([a-z]+\.[^/\s]+)$`).FindAllStringSubmatch(trace, -1) {
			functions = append(functions, match[1])
		}
		if stack, _, found := strings.Cut(strings.Join(functions, " "), " main.main "); found {
			stacks = append(stacks, stack)
		}
	}
	assert.ElementsMatch(t, []string{
		"semaphore.(*Weighted).Release main.direct",
		"semaphore.(*Weighted).Release main.deferred",
		"rwlock.(*Sharded).RUnlock main.deferredRead",
		"monitor.(*KeyedMutex[...]).Unlock main.(*box[...]).generic",
	}, stacks)
}
