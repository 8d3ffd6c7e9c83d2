package locktest

import (
	"context"
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/internal/sys/race"
)

// Allocates requires that f allocates at most the given number of times.
//
// Under the race detector it allows two more. Waiters are not reused there, and f may make two
// calls that each get a waiter before they know whether they need one.
func Allocates(t *testing.T, most int, f func()) {
	t.Helper()
	const waiters = 2
	if race.Enabled {
		most += waiters
	}
	assert.LessOrEqual(t, int(testing.AllocsPerRun(200, f)), most, "allocations")
}

// ParkingAllocates requires that a wait that parks allocates nothing if its context cannot be
// cancelled, and at most once if it can. block must make wait block, and release must let it
// return.
func ParkingAllocates(t *testing.T, block func(), wait func(context.Context), release func()) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		turns := make(chan context.Context)
		defer close(turns)
		go func() {
			for ctx := range turns {
				wait(ctx)
			}
		}()
		for most, ctx := range []context.Context{context.Background(), t.Context()} {
			Allocates(t, most, func() {
				block()
				turns <- ctx
				synctest.Wait()
				release()
				synctest.Wait()
			})
		}
	})
}

// LeavesNoMemory starts and cancels wait thousands of times, and requires that the heap does not
// grow as a result. wait must block. Each call is cancelled only after the next has started, so
// that it is never the last in the queue. LeavesNoMemory must run in a bubble.
func LeavesNoMemory(t *testing.T, wait func(context.Context) error) {
	t.Helper()
	const waits, slack = 5_000, 32 << 10 // a leak of 8 bytes for each wait exceeds the slack
	start := func() context.CancelFunc {
		ctx, cancel := context.WithCancel(t.Context())
		go func() { assert.ErrorIs(t, wait(ctx), context.Canceled) }()
		synctest.Wait()
		return cancel
	}
	cancel := start()
	churn := func() int64 {
		for range Scale(waits) {
			next := start()
			cancel()
			cancel = next
		}
		return liveHeap()
	}
	// A leak shows in every round, and the runtime's own growth does not.
	first, second, third := churn(), churn(), churn()
	assert.Less(t, min(second-first, third-second), int64(slack), "bytes left behind")
	cancel()
	synctest.Wait()
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // pools keep their values through one collection
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
