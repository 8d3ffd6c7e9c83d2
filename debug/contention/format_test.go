//go:build !model

package contention_test

import (
	"context"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/semaphore"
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

// The library's closures are inlined into these callers, and are then named after them.
func releaseWeighted(s *semaphore.Weighted) { s.Release(1) }

func unlockKey[K comparable](m *monitor.KeyedMutex[K], key K) { m.Unlock(key) }

type unlocker interface{ Unlock(int) }

//go:noinline
func unlockThroughInterface(m unlocker) { m.Unlock(1) }

// A stack starts with the one method that the user called, followed by the user's own frames,
// each of them once.
func TestStacksStartAtTheMethodThatTheUserCalled(t *testing.T) {
	var keys monitor.KeyedMutex[int]
	lockKey, permits := func() { keys.Lock(1) }, semaphore.NewWeighted(1)
	for _, c := range []struct {
		acquire, release func()
		method, caller   string
	}{
		{func() { _ = permits.Acquire(context.Background(), 1) }, func() { releaseWeighted(permits) }, "semaphore.(*Weighted).Release", "releaseWeighted"},
		{lockKey, func() { unlockKey(&keys, 1) }, "monitor.(*KeyedMutex[...]).Unlock", "unlockKey[...]"},
		{lockKey, func() { unlockThroughInterface(&keys) }, "monitor.(*KeyedMutex[...]).Unlock", "unlockThroughInterface"},
	} {
		change := profile(t, 1, func(t *testing.T) {
			c.acquire()
			waiter := locktest.StartPlain(t, c.acquire)
			time.Sleep(time.Second)
			c.release()
			waiter.Succeeds()
			c.release()
		})
		traces := pprof(t, "-traces", "-base", change.before, change.after)
		var functions []string
		for _, match := range regexp.MustCompile(`(?m)/(\w+\.[^/\s]+)$`).FindAllStringSubmatch(traces, -1) {
			functions = append(functions, strings.TrimPrefix(match[1], "contention_test."))
		}
		require.Greater(t, len(functions), 2, traces)
		assert.Equal(t, []string{c.method, c.caller}, functions[:2], traces)
		assert.Contains(t, functions[2], t.Name(), traces)
	}
}
