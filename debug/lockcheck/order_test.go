//go:build lockcheck && !model

package lockcheck_test

import (
	"context"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/semaphore"
)

func mutexes(n int) []sync.Locker {
	locks := make([]sync.Locker, n)
	for i := range locks {
		locks[i] = new(monitor.Mutex)
	}
	return locks
}

func TestOppositeOrdersOfAnyTwoTypes(t *testing.T) {
	forEach(t, exclusive, func(t *testing.T, first func() sync.Locker) {
		for _, second := range exclusive {
			a, b := first(), second()
			elsewhere(func() { nest(a, b) })
			panics(t, lockcheck.Order, func() { nest(b, a) })
			silent(t, func() { nest(a, b); nest(b, a) }) // The locks still work, and the cycle is not reported again.
		}
	})
}

func TestCyclesOfAnyLength(t *testing.T) {
	for _, n := range []int{3, 4, 17, 1000} {
		locks := mutexes(n)
		for i := range n - 1 {
			nest(locks[i], locks[i+1])
		}
		text := panics(t, lockcheck.Order, func() { nest(locks[n-1], locks[0]) })
		assert.Equal(t, n, strings.Count(text, "while holding"))
		runtime.KeepAlive(locks)
	}
}

func TestEachCycleIsReportedOnce(t *testing.T) {
	var a, b rwlock.PhaseFair
	var c monitor.Mutex
	assert.Len(t, reports(func() {
		nest(a.RLocker(), &b)
		nest(&b, &a)
		nest(&a, b.RLocker())
		nest(b.RLocker(), a.RLocker())
	}), 1)
	assert.Len(t, reports(func() { nest(&b, &c); nest(&c, &a) }), 1, "another cycle through the same edge")
}

func TestOrderSpansTheLocksBetween(t *testing.T) {
	for _, n := range []int{3, 200} {
		locks := mutexes(n)
		nest(locks...)
		panics(t, lockcheck.Order, func() { nest(locks[n-1], locks[0]) })
		panics(t, lockcheck.Order, func() { nest(locks[n-1], locks[n-2]) })
	}
}

func TestGates(t *testing.T) {
	var a, b, gate, other monitor.Mutex
	silent(t, func() { nest(&gate, &a, &b); nest(&gate, &b, &a) })
	panics(t, lockcheck.Order, func() { nest(&other, &b, &a) })

	t.Run("each of two gates", func(t *testing.T) {
		var a, b, first, second monitor.Mutex
		silent(t, func() { nest(&first, &a, &b); nest(&second, &a, &b); nest(&first, &second, &b, &a) })
	})
	t.Run("read lock", func(t *testing.T) {
		var a, b monitor.Mutex
		var gate rwlock.PhaseFair
		silent(t, func() { nest(gate.RLocker(), &a, &b); nest(&gate, &b, &a) })
		panics(t, lockcheck.Order, func() { nest(gate.RLocker(), &b, &a) })
	})
	t.Run("downgraded", func(t *testing.T) {
		var a, b monitor.Mutex
		var gate rwlock.PhaseFair
		downgraded := func(locks ...sync.Locker) { gate.Lock(); gate.Downgrade(); nest(locks...); gate.RUnlock() }
		silent(t, func() { downgraded(&a, &b); downgraded(&b, &a) })
		panics(t, lockcheck.Order, func() { nest(gate.RLocker(), &b, &a) })
	})
	t.Run("released early", func(t *testing.T) {
		var a, b, c, gate monitor.Mutex
		nest(&gate, &b, &a)
		gate.Lock()
		a.Lock()
		nest(&c)
		gate.Unlock()
		panics(t, lockcheck.Order, b.Lock)
	})
	t.Run("among many passing ones", func(t *testing.T) {
		var a, b, gate monitor.Mutex
		for i := range 100 {
			if nest(new(monitor.Mutex), &gate, &a, &b); i == 50 {
				nest(new(monitor.Mutex), &a, &b)
			}
		}
		panics(t, lockcheck.Order, func() { nest(&gate, &b, &a) })
	})
}

func TestATryCannotWaitButWhatItHoldsCounts(t *testing.T) {
	var a, b, c monitor.Mutex
	nest(&a, &b)
	nest(&c, &a)
	under(func() {
		require.True(t, a.TryLock())
		defer a.Unlock()
		panics(t, lockcheck.Order, c.Lock)
	}, &b)
}

func TestReaders(t *testing.T) {
	forEach(t, shared, func(t *testing.T, fresh func() rwLock) {
		a, b := fresh().RLocker(), fresh().RLocker()
		nest(a, b)
		assert.Contains(t, panics(t, lockcheck.Order, func() { nest(b, a) }), "a writer has come between")
	})
	t.Run("ReaderPriority", func(t *testing.T) {
		var rw rwlock.ReaderPriority
		var mu monitor.Mutex
		silent(t, func() { nest(rw.RLocker(), &mu); nest(&mu, rw.RLocker()) })
		panics(t, lockcheck.Order, func() { nest(&rw, &mu) })
	})
}

func TestUpgradeWaitsForOtherReaders(t *testing.T) {
	var rw rwlock.PhaseFair
	var mu monitor.Mutex
	under(func() { panics(t, lockcheck.Order, func() { _ = rw.Upgrade(t.Context()) }) }, rw.RLocker(), &mu)
	require.True(t, rw.TryLock())
}

func TestAWaitWithAContextCounts(t *testing.T) {
	var a, b monitor.Mutex
	nest(&a, &b)
	under(func() { panics(t, lockcheck.Order, func() { _ = a.LockContext(t.Context()) }) }, &b)
}

func TestARealDeadlockIsReportedBeforeItBlocks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var a, b monitor.Mutex
		under(func() {
			go nest(&a, &b)
			synctest.Wait()
			panics(t, lockcheck.Order, a.Lock)
		}, &b)
	})
}

func TestCondWaitRelocksUnderWhatElseIsHeld(t *testing.T) {
	forEach(t, exclusive, func(t *testing.T, fresh func() sync.Locker) {
		cond, inner := monitor.NewCond(fresh()), new(monitor.Mutex)
		under(func() {
			panics(t, lockcheck.Order, cond.Wait)
			lockcheck.AssertHeld(cond.L)
		}, cond.L, inner)
	})
}

func TestWaitsInTheRightOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var outer monitor.Mutex
		m := monitor.New(0)
		cond := m.NewCond()
		go under(func() {
			m.Do(func(*int) { cond.Wait(); lockcheck.AssertHeld(cond.L) })
			assert.NoError(t, m.When(context.Background(),
				func(n *int) bool { lockcheck.AssertHeld(cond.L); return *n == 1 },
				func(*int) { lockcheck.AssertHeld(cond.L) }))
			panics(t, lockcheck.NotHeld, func() { lockcheck.AssertHeld(cond.L) })
		}, &outer)
		synctest.Wait()
		cond.Signal()
		synctest.Wait()
		m.Do(func(n *int) { *n = 1 }) // this goroutine runs the predicate
		nest(cond.L)
	})
}

func TestSemaphoresAreNotInTheOrder(t *testing.T) {
	var mu monitor.Mutex
	s := semaphore.NewWeighted(2)
	acquire := func() { require.NoError(t, s.Acquire(t.Context(), 1)) }
	silent(t, func() {
		under(acquire, &mu)
		nest(&mu)
		under(acquire, &mu)
	})
}

func TestALockAtAnOldAddressIsNew(t *testing.T) {
	var a, b monitor.Mutex
	silent(t, func() {
		nest(&a, &b)
		b = monitor.Mutex{}
		nest(&b, &a)
	})
}

func TestACopyOfAnIdleLockIsAnother(t *testing.T) {
	old := make([]monitor.Mutex, 1)
	nest(&old[0])
	grown := append(old, monitor.Mutex{}) //nolint:gocritic // both are used
	silent(t, func() { nest(&old[0], &grown[0]) })
}

func TestALockOutlastsAMoveOfItsStack(t *testing.T) {
	var grow func(int)
	grow = func(depth int) {
		if depth > 0 {
			grow(depth - 1)
		}
	}
	var mu monitor.Mutex
	var inner rwlock.PhaseFair
	mu.Lock()
	grow(10_000)
	mu.Unlock()
	nest(&inner)
	assert.NotContains(t, dump(t), "TestALockOutlastsAMoveOfItsStack")
}
