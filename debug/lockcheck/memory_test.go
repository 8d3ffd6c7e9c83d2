//go:build lockcheck && !model

package lockcheck_test

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/monitor"
)

func TestALocksObjectIsCollected(t *testing.T) {
	test := func(t *testing.T) {
		var before, after monitor.Mutex
		idle, held, reported := new(account), new(account), new(account)
		nest(&before, idle, &after)
		elsewhere(held.Lock)
		nest(&before, reported)
		report := reports(func() { nest(reported, &before) })
		require.Len(t, report, 1)
		pointers := []weak.Pointer[account]{weak.Make(idle), weak.Make(held), weak.Make(reported)}
		runtime.GC()
		for _, p := range pointers {
			assert.Nil(t, p.Value())
		}
		runtime.KeepAlive([]any{&before, &after, report})
	}
	test(t)
	synctest.Test(t, test)
}

func liveHeap() uint64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

func TestMemoryFollowsTheLiveLocks(t *testing.T) {
	var outer, inner monitor.Mutex
	const slack = 64 << 10 // 4 bytes for each lock would exceed it
	before := liveHeap()
	churn := func(*testing.T) {
		for range 5_000 {
			nest(&outer, new(monitor.Mutex), &inner)
			elsewhere(new(monitor.Mutex).Lock)
		}
	}
	churn(t)
	synctest.Test(t, churn)
	// The runtime says nothing when its cleanups have run, so this looks until they have.
	require.Eventually(t, func() bool { return liveHeap() < before+slack }, time.Minute, time.Millisecond)
	runtime.KeepAlive([]any{&outer, &inner})
}

func TestAKnownOrderAllocatesNothing(t *testing.T) {
	var a, b monitor.Mutex
	locktest.Allocates(t, 0, func() { a.Lock(); b.Lock(); b.Unlock(); a.Unlock() })
}
