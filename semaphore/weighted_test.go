//go:build !model

package semaphore

import (
	"context"
	"errors"
	"math"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// holding returns a semaphore of the given size, with that much held.
func holding(t *testing.T, held, size int64, opts ...Option) *Weighted {
	t.Helper()
	s := NewWeighted(size, opts...)
	require.True(t, s.TryAcquire(held))
	return s
}

func startAcquire(t *testing.T, s *Weighted, n int64) *locktest.Call {
	t.Helper()
	return locktest.Start(t, func(ctx context.Context) error { return s.Acquire(ctx, n) })
}

func TestCancelledHeadLetsThoseBehindThrough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := holding(t, 1, 2)
		a, b := startAcquire(t, s, 2).Waits(), startAcquire(t, s, 1).Waits()
		a.IsCancelled()
		b.Succeeds()
		assert.Equal(t, Stats{Size: 2, Held: 2}, s.Stats())
	})
}

func TestSmallRequestWaitsBehindALargeOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := holding(t, 5, 10)
		a, b := startAcquire(t, s, 10).Waits(), startAcquire(t, s, 1).Waits()
		assert.False(t, s.TryAcquire(1))
		s.Release(5)
		a.Succeeds()
		b.Waits()
		s.Release(10)
		b.Succeeds()
	})
}

func TestPartialReleasesAddUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := holding(t, 10, 10)
		call := startAcquire(t, s, 2)
		s.Release(1)
		call.Waits()
		s.Release(1)
		call.Succeeds()
	})
}

func TestResize(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := holding(t, 4, 4)
		large, small := startAcquire(t, s, 3), startAcquire(t, s, 1)
		s.Resize(2)
		assert.Equal(t, Stats{Size: 2, Held: 4, Waiters: 2}, s.Stats())
		for range 3 {
			small.Waits()
			s.Release(1)
		}
		small.Succeeds()
		s.Resize(4)
		large.Waits()
		s.Resize(5)
		large.Succeeds()
	})
}

func TestRejectOversize(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := holding(t, 3, 3, RejectOversize())
		startAcquire(t, s, 4).Fails(ErrOversize)
		large, small := startAcquire(t, s, 3), startAcquire(t, s, 2)
		s.Resize(2)
		large.Fails(ErrOversize)
		s.Release(3)
		small.Succeeds()
	})
}

func TestMaxWaitersThenClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := holding(t, 1, 1, MaxWaiters(2))
		fitting, oversize := startAcquire(t, s, 1).Waits(), startAcquire(t, s, 2).Waits()
		startAcquire(t, s, 1).Fails(ErrQueueFull)
		s.Close()
		s.Close()
		fitting.Fails(ErrClosed)
		oversize.Fails(ErrClosed)
		s.Release(1)
		s.Resize(5)
		startAcquire(t, s, 0).Fails(ErrClosed)
		assert.False(t, s.TryAcquire(1))
		assert.True(t, s.idle())
	})
}

func TestCancellationBeforeARefusalWins(t *testing.T) {
	for _, refuse := range []func(*Weighted){(*Weighted).Close, func(s *Weighted) { s.Resize(0) }} {
		synctest.Test(t, func(t *testing.T) {
			for range 100 {
				s := holding(t, 1, 1, RejectOversize())
				call := startAcquire(t, s, 1).Waits()
				call.Cancel()
				refuse(s)
				call.Fails(context.Canceled)
			}
		})
	}
}

func TestHugeWeightsDoNotWrap(t *testing.T) {
	for _, size := range []int64{1, maxPacked, maxPacked + 1, maxPacked + 2, math.MaxInt64} {
		s := holding(t, 1, size)
		assert.False(t, s.TryAcquire(math.MaxInt64))
		assert.False(t, s.TryAcquire(size))
		assert.True(t, s.TryAcquire(size-1))
		s.Resize(0)
		assert.Equal(t, Stats{Held: size}, s.Stats())
		s.Release(size)
		assert.True(t, s.idle())
	}
}

func TestWeightedMisuseChangesNothing(t *testing.T) {
	for _, size := range []int64{2, math.MaxInt64} {
		s, ctx, succeed := holding(t, 1, size), t.Context(), func() error { return nil }
		for _, c := range []struct {
			message string
			misuse  func()
		}{
			{"negative weight", func() { _ = s.Acquire(ctx, -1) }},
			{"negative weight", func() { s.TryAcquire(-1) }},
			{"negative weight", func() { s.Release(-1) }},
			{"negative weight", func() { _ = s.Do(ctx, -1, succeed) }},
			{"negative size", func() { s.Resize(-1) }},
			{"negative size", func() { NewWeighted(-1) }},
			{"negative MaxWaiters", func() { MaxWaiters(-1) }},
			{"released more than held", func() { s.Release(2) }},
			{"nil function", func() { _ = s.Do(ctx, 1, nil) }},
			{"nil Option", func() { NewWeighted(1, nil) }},
		} {
			locktest.Panics(t, "^semaphore: "+c.message, c.misuse)
			assert.Equal(t, Stats{Size: size, Held: 1}, s.Stats())
		}
	}
}

func TestDoReleasesHoweverItEnds(t *testing.T) {
	s, failure := NewWeighted(3), errors.New("failure")
	locktest.Exactly(t, failure, s.Do(t.Context(), 2, func() error {
		assert.Equal(t, int64(2), s.Stats().Held)
		return failure
	}))
	locktest.Panics(t, "oops", func() { _ = s.Do(t.Context(), 2, func() error { panic("oops") }) })
	locktest.Exactly(t, context.Canceled, s.Do(locktest.Ended(), 2, func() error { return failure }))
	assert.True(t, s.idle())
}
