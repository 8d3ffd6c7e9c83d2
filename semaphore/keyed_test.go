//go:build !model

package semaphore

import (
	"context"
	"errors"
	"math"
	"runtime"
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
		call.GivesUp()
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
