//go:build !model

package semaphore

import (
	"context"
	"math"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestZeroValuesAreAtZero(t *testing.T) {
	for _, s := range []signaller{locktest.Embedded[Counting](), locktest.Embedded[Binary]()} {
		assert.False(t, s.TryWait())
		s.Signal()
		assert.True(t, s.TryWait())
	}
}

func TestEverySignalCounts(t *testing.T) {
	forEach(t, countingKind, func(t *testing.T, at func(int) signaller) {
		s := at(2)
		s.Signal()
		for range 3 {
			assert.True(t, s.TryWait())
		}
		assert.False(t, s.TryWait())
	})
}

func TestBinarySignalsMerge(t *testing.T) {
	s := NewBinary(true)
	s.Signal()
	s.Wait()
	assert.False(t, s.TryWait())
}

func TestValueCountsWaitersBelowZero(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewCounting(1)
		assert.Equal(t, 1, s.Value())
		s.Wait()
		first, second := locktest.StartUncancellable(t, s.Wait), locktest.Start(t, s.WaitContext)
		assert.Equal(t, -2, s.Value())
		second.IsCancelled()
		assert.Equal(t, -1, s.Value())
		s.Signal()
		first.Succeeds()
		assert.Equal(t, 0, s.Value())
	})
}

func TestValueNeitherWrapsNorStartsNegative(t *testing.T) {
	forEach(t, countingKind, func(t *testing.T, at func(int) signaller) {
		locktest.Panics(t, "^semaphore: negative initial value", func() { at(-1) })
		s := at(math.MaxInt)
		locktest.Panics(t, "^semaphore: Signal would overflow", s.Signal)
		s.Wait()
		assert.True(t, s.idleAt(math.MaxInt-1))
	})
}

func TestSignalsAreConservedInAStorm(t *testing.T) {
	forEach(t, countingKind, func(t *testing.T, at func(int) signaller) {
		s := at(0)
		var balance atomic.Int64
		locktest.Storm(t, 8, func(ctx context.Context, w locktest.Worker) error {
			if w.IntN(2) == 0 {
				w.Nap()
				balance.Add(1)
				s.Signal()
			}
			err := s.WaitContext(ctx)
			if err == nil {
				assert.GreaterOrEqual(t, balance.Add(-1), int64(0))
			}
			return err
		})
		assert.True(t, s.idleAt(int(balance.Load())))
	})
}
