//go:build lockcheck && !model

package lockcheck_test

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/barrier"
	"github.com/proberen/proberen/debug/interleave"
	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/semaphore"
)

type errorList []string

func (e *errorList) Error(args ...any) { *e = append(*e, fmt.Sprint(args...)) }

// leaks returns the errors of VerifyNone.
func leaks() (all errorList) {
	lockcheck.VerifyNone(&all)
	return all
}

// alone runs test in a bubble, in a process in which no other test has left anything held.
func alone(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	passes(t, func() { synctest.Test(t, test) })
}

// here returns the file and line of its call, as a report shows them.
func here() string {
	_, file, line, _ := runtime.Caller(1)
	return fmt.Sprintf("%s:%d\n", file, line)
}

// leakedAt requires that exactly one thing has leaked, whose innermost frame is at site, and
// returns its message.
func leakedAt(t *testing.T, site string) string {
	t.Helper()
	all := leaks()
	require.Len(t, all, 1)
	_, stack, _ := strings.Cut(all[0], "taken at:\n")
	assert.Equal(t, site, strings.TrimSpace(strings.Split(stack, "\n")[1])+"\n", all[0])
	return all[0]
}

func TestVerifyNoneFindsEveryKindOfLock(t *testing.T) {
	alone(t, func(t *testing.T) {
		for _, fresh := range exclusive {
			l := fresh()
			site := func() string { l.Lock(); return here() }()
			leakedAt(t, site)
			lockcheck.Disown(l)
			leakedAt(t, site)
			l.Unlock()
			assert.Empty(t, leaks())
		}
		var rw rwlock.Sharded
		site := func() string { rw.RLock(); return here() }()
		assert.Contains(t, leakedAt(t, site), "held for reading")
	})
}

func TestVerifyNoneFindsPermits(t *testing.T) {
	alone(t, func(t *testing.T) {
		ctx := t.Context()
		weighted, keyed := semaphore.NewWeighted(9), semaphore.NewKeyed[string](9)
		limiter := semaphore.NewLimiter[string](semaphore.Limits{Size: 9})
		request := semaphore.Request[string]{Key: "tenant", Weight: 3}
		var permit *semaphore.Permit
		for _, c := range []struct {
			acquire func() (site string)
			release func()
			what    string
		}{
			{func() string { _ = weighted.Acquire(ctx, 3); return here() }, func() { weighted.Release(3) }, "a semaphore"},
			{func() string { weighted.TryAcquire(3); return here() }, func() { weighted.Release(1); weighted.Release(2) }, "a semaphore"},
			{func() string { _ = keyed.Acquire(ctx, "k", 3); return here() }, func() { keyed.Release("k", 3) }, `key "k"`},
			{func() string { keyed.TryAcquire("k", 3); return here() }, func() { keyed.Release("k", 3) }, `key "k"`},
			{func() string { permit, _ = limiter.Acquire(ctx, request); return here() }, func() { permit.Release(); permit.Release() }, `key "tenant"`},
			{func() string { permit, _ = limiter.TryAcquire(request); return here() }, func() { permit.Release() }, `key "tenant"`},
		} {
			site := c.acquire()
			nothing := func() error { return nil }
			require.NoError(t, weighted.Do(ctx, 3, nothing))
			require.NoError(t, keyed.Do(ctx, "k", 3, nothing))
			require.NoError(t, limiter.Do(ctx, request, nothing))
			message := leakedAt(t, site)
			assert.Contains(t, message, c.what)
			assert.Contains(t, message, "3 permits held")
			assert.Contains(t, dump(t), "3 permits held")
			elsewhere(c.release)
			assert.Empty(t, leaks())
		}
	})
}

func TestVerifyNoneCountsOnlyWhatWasGranted(t *testing.T) {
	alone(t, func(t *testing.T) {
		s := semaphore.NewWeighted(2)
		site := func() string { s.TryAcquire(2); return here() }()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		require.Error(t, s.Acquire(ctx, 1))
		require.False(t, s.TryAcquire(1))
		require.NoError(t, s.Acquire(t.Context(), 0))
		s.Resize(3)
		s.Stats()
		assert.Panics(t, func() { s.Release(3) })
		s.Release(1)
		assert.Contains(t, leakedAt(t, site), "1 permit held")
	})
}

func TestVerifyNoneSaysWhenItHasGuessed(t *testing.T) {
	alone(t, func(t *testing.T) {
		s := semaphore.NewWeighted(2)
		first := func() string { s.TryAcquire(1); return here() }()
		second := func() string { s.TryAcquire(1); return here() }()
		elsewhere(func() { s.Release(1) })
		all := leaks()
		require.Len(t, all, 1)
		assert.Contains(t, all[0], first)
		assert.Contains(t, all[0], second)
	})
}

func TestSignalsAreNotHeld(t *testing.T) {
	alone(t, func(t *testing.T) {
		var counting semaphore.Counting
		var binary semaphore.Binary
		var once monitor.Once[int]
		var wg barrier.WaitGroup
		counting.Signal()
		binary.Signal()
		counting.Wait()
		binary.Wait()
		wg.Add(1)
		for range 2 {
			_, _ = once.Do(t.Context(), func(context.Context) (int, error) { return 1, nil })
		}
		assert.Empty(t, leaks())
	})
}

func TestVerifyNoneFindsALockThatHasBeenFreed(t *testing.T) {
	passes(t, func() {
		site := func() string { new(monitor.Mutex).Lock(); return here() }()
		require.Eventually(t, func() bool {
			runtime.GC()
			return !strings.Contains(dump(t), site)
		}, time.Minute, time.Millisecond)
		leakedAt(t, site)
		assert.Empty(t, leaks())
	})
}

func TestVerifyNoneLetsAReleaseFinish(t *testing.T) {
	passes(t, func() {
		var mu monitor.Mutex
		mu.Lock()
		go mu.Unlock()
		assert.Empty(t, leaks())
	})
}

func TestVerifyNoneLeavesABubblesClockAlone(t *testing.T) {
	alone(t, func(t *testing.T) {
		var mu monitor.Mutex
		start := time.Now()
		under(func() { assert.Len(t, leaks(), 1) }, &mu)
		assert.Zero(t, time.Since(start))
	})
}

func TestVerifyNoneInAScheduledRunIgnoresOtherRuns(t *testing.T) {
	passes(t, func() {
		interleave.Test(t, func(t *testing.T) {
			new(monitor.Mutex).Lock()
			assert.Len(t, leaks(), 1)
			new(monitor.Mutex).Lock()
		}, interleave.Runs(5))
	})
}
