//go:build !model

package semaphore

import (
	"context"
	"errors"
	"maps"
	"math"
	"runtime"
	"strconv"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestEachKeyHasTheSizeAndOptions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewKeyed[int](2, MaxWaiters(1), RejectOversize())
		var calls []*locktest.Call
		for key := range 100 {
			assert.Equal(t, Stats{Size: 2}, s.Stats(key))
			locktest.Exactly(t, ErrOversize, s.Acquire(t.Context(), key, 3))
			require.True(t, s.TryAcquire(key, 2))
			calls = append(calls, locktest.Start(t, func(ctx context.Context) error { return s.Acquire(ctx, key, 1) }).Waits())
			locktest.Exactly(t, ErrQueueFull, s.Acquire(t.Context(), key, 1))
			assert.Equal(t, Stats{Size: 2, Held: 2, Waiters: 1}, s.Stats(key))
			assert.Equal(t, key+1, s.Len())
		}
		for key, call := range calls {
			s.Release(key, 2)
			call.Succeeds()
			s.Release(key, 1)
		}
		assert.Zero(t, s.Len())
	})
}

func TestAKeyThatIsOnlyAwaitedCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s Keyed[string]
		call := locktest.Start(t, func(ctx context.Context) error { return s.Acquire(ctx, "a", 1) }).Waits()
		assert.Equal(t, Stats{Waiters: 1}, s.Stats("a"))
		assert.Equal(t, 1, s.Len())
		call.IsCancelled()
		assert.Zero(t, s.Len())
	})
}

func TestAWeightOfZeroLeavesNoKey(t *testing.T) {
	s := NewKeyed[string](1)
	require.NoError(t, s.Acquire(t.Context(), "a", 0))
	require.True(t, s.TryAcquire("b", 0))
	assert.Zero(t, s.Len())
	s.Release("a", 0)
	assert.Zero(t, s.Len())
}

func TestKeyedDoReleases(t *testing.T) {
	s, failure := NewKeyed[string](1), errors.New("failure")
	locktest.Exactly(t, failure, s.Do(t.Context(), "a", 1, func() error { return failure }))
	locktest.Panics(t, "^inside$", func() { _ = s.Do(t.Context(), "a", 1, func() error { panic("inside") }) })
	locktest.Exactly(t, context.Canceled, s.Do(locktest.Ended(), "a", 1, func() error { return failure }))
	assert.Zero(t, s.Len())
}

func TestKeyedMisuse(t *testing.T) {
	s, ctx := NewKeyed[locktest.Key](2), t.Context()
	require.True(t, s.TryAcquire("held", 1))
	for _, c := range []struct {
		message string
		call    func()
	}{
		{"negative size", func() { NewKeyed[int](-1) }},
		{"negative size", func() { s.Resize(-1) }},
		{"nil Option", func() { NewKeyed[int](1, nil) }},
		{"negative weight", func() { _ = s.Acquire(ctx, "a", -1) }},
		{"negative weight", func() { s.TryAcquire("a", -1) }},
		{"negative weight", func() { s.Release("held", -1) }},
		{"nil function", func() { _ = s.Do(ctx, "a", 1, nil) }},
		{"released more than held", func() { s.Release("a", 1) }},
		{"released more than held", func() { s.Release("held", 2) }},
		{"a key cannot be hashed", func() { _ = s.Acquire(ctx, []int{}, 1) }},
		{"a key is not equal to itself", func() { s.Stats(math.NaN()) }},
	} {
		locktest.Panics(t, "^semaphore: "+c.message, c.call)
		assert.Equal(t, Stats{Size: 2, Held: 1}, s.Stats("held"))
		assert.Equal(t, 1, s.Len())
	}
}

// The result is plain memory, and only Stats orders the two goroutines.
func TestStatsOfAKeyFollowItsReleases(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, result := NewKeyed[string](1), 0
		require.True(t, s.TryAcquire("a", 1))
		locktest.Together(2, func(id int) {
			if id == 0 {
				result = 1
				s.Release("a", 1)
				return
			}
			for s.Stats("a").Held != 0 {
				runtime.Gosched()
			}
			assert.Equal(t, 1, result)
		})
	})
}

func startKeyed(t *testing.T, s *Keyed[int], key int, n int64) *locktest.Call {
	t.Helper()
	return locktest.Start(t, func(ctx context.Context) error { return s.Acquire(ctx, key, n) })
}

func TestResizeReachesEveryKey(t *testing.T) {
	const keys = 300 // enough to resize the shards
	synctest.Test(t, func(t *testing.T) {
		var s Keyed[int]
		var calls []*locktest.Call
		for key := range keys {
			calls = append(calls, startKeyed(t, &s, key, 2).Waits())
		}
		s.Resize(3)
		for _, call := range calls {
			call.Succeeds()
		}
		s.Resize(1)
		for key := range keys {
			assert.Equal(t, Stats{Size: 1, Held: 2}, s.Stats(key), "shrinking revokes nothing")
			s.Release(key, 1)
			assert.False(t, s.TryAcquire(key, 1))
			s.Release(key, 1)
		}
		require.Zero(t, s.Len())

		// The spare entries have the old size.
		for _, size := range []int64{math.MaxInt64, 2} {
			s.Resize(size)
			for key := range keys {
				require.True(t, s.TryAcquire(key, size))
				require.False(t, s.TryAcquire(key, 1))
				s.Release(key, size)
			}
		}
	})
}

func TestResizeRejectsWhatNoLongerFitsAKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewKeyed[int](3, RejectOversize())
		require.True(t, s.TryAcquire(1, 1))
		large, small := startKeyed(t, s, 1, 3).Waits(), startKeyed(t, s, 1, 1).Waits()
		s.Resize(2)
		large.Fails(ErrOversize)
		small.Succeeds()
		s.Release(1, 2)
	})
}

func TestCloseReachesEveryKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewKeyed[int](1)
		require.True(t, s.TryAcquire(1, 1))
		behindAHolder, oversize := startKeyed(t, s, 1, 1).Waits(), startKeyed(t, s, 2, 5).Waits()
		s.Close()
		behindAHolder.Fails(ErrClosed)
		oversize.Fails(ErrClosed)
		s.Close()
		s.Resize(9)
		for key := range 100 {
			locktest.Exactly(t, ErrClosed, s.Acquire(t.Context(), key, 0))
			assert.False(t, s.TryAcquire(key, 1))
		}
		locktest.Exactly(t, context.Canceled, s.Acquire(locktest.Ended(), 3, 1))
		assert.Equal(t, Stats{Size: 9, Held: 1}, s.Stats(1))
		s.Release(1, 1)
		assert.Zero(t, s.Len())
	})
}

func TestAllListsTheKeysInUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		assert.Empty(t, maps.Collect(new(Keyed[int]).All()))
		s := NewKeyed[int](2)
		require.True(t, s.TryAcquire(1, 2))
		require.True(t, s.TryAcquire(2, 0))
		waiter := startKeyed(t, s, 3, 5).Waits()
		assert.Equal(t, map[int]Stats{1: {Size: 2, Held: 2}, 3: {Size: 2, Waiters: 1}}, maps.Collect(s.All()))
		for range s.All() {
			break
		}
		locktest.Panics(t, "^body$", func() {
			for range s.All() {
				panic("body")
			}
		})
		waiter.IsCancelled()
		for key, stats := range s.All() {
			s.Resize(4)
			s.Release(key, stats.Held)
		}
		assert.Zero(t, s.Len())
	})
}

// Other goroutines make the keys, so the race detector checks that the body may read them.
func TestAllWhileKeysComeAndGo(t *testing.T) {
	const lasting = 50
	s := NewKeyed[string](1)
	for key := range lasting {
		require.True(t, s.TryAcquire(strconv.Itoa(-1-key), 1))
	}
	var churning atomic.Int32
	churning.Store(2)
	locktest.Together(3, func(id int) {
		for id == 2 && churning.Load() > 0 {
			seen := make(map[string]bool)
			for key := range s.All() {
				assert.False(t, seen[key], "%s came twice", key)
				seen[key] = true
			}
			for key := range lasting {
				assert.True(t, seen[strconv.Itoa(-1-key)])
			}
		}
		for round := 0; id < 2 && round < locktest.Scale(20); round++ {
			for key := range 1000 {
				s.TryAcquire(strconv.Itoa(2*key+id), 1)
			}
			for key := range 1000 {
				s.Release(strconv.Itoa(2*key+id), 1)
			}
		}
		churning.Add(-1)
	})
}

// The reason is plain memory, and only Close orders the two goroutines.
func TestErrClosedOfAKeyFollowsClose(t *testing.T) {
	s, reason := NewKeyed[int](0), ""
	acquire := func() {
		locktest.Exactly(t, ErrClosed, s.Acquire(context.Background(), 1, 1))
		assert.Equal(t, "shutdown", reason)
	}
	locktest.InTurn(t, acquire, func() { reason = "shutdown"; s.Close() }, acquire)
}
