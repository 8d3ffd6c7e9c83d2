//go:build lockcheck && !model

package lockcheck_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/semaphore"
)

func TestATableIsOneLockInTheOrder(t *testing.T) {
	var table monitor.KeyedMutex[int]
	var mu monitor.Mutex
	silent(t, func() { nest(table.Locker(1), table.Locker(2)); nest(table.Locker(2), table.Locker(1)) })
	nest(table.Locker(1), &mu)
	assert.Contains(t, panics(t, lockcheck.Order, func() { nest(&mu, table.Locker(2)) }), "a key of lock 1")
	panics(t, lockcheck.Order, func() { nest(table.Locker(1), new(monitor.Mutex), table.Locker(2)) })
	assert.Zero(t, table.Len())
}

func TestAKeyIsAGateOnlyForItself(t *testing.T) {
	var table monitor.KeyedMutex[int]
	var a, b monitor.Mutex
	silent(t, func() { nest(table.Locker(1), &a, &b); nest(table.Locker(1), &b, &a) })
	panics(t, lockcheck.Order, func() { nest(table.Locker(2), &b, &a) })
}

func TestEachKeyIsHeldOnItsOwn(t *testing.T) {
	var table rwlock.Keyed[string]
	under(func() {
		lockcheck.AssertHeld(table.RLocker("read"))
		lockcheck.AssertHeld(table.RLocker("written"))
		notHeld(t, table.Locker("read"))
		notHeld(t, table.RLocker("idle"))
		panics(t, lockcheck.Reentry, func() { table.RLock("read") })
		panics(t, lockcheck.Reentry, func() { _ = table.LockAll(t.Context(), "a", "b", "written", "c") })
		assert.Equal(t, 2, table.Len(), "a report leaves no key locked")
		assert.Regexp(t, `key "read"\nheld for reading`, dump(t))
	}, table.RLocker("read"), table.Locker("written"))
	assert.Zero(t, table.Len())
}

func TestOneGoroutineHoldsAGreatManyKeys(t *testing.T) {
	var table monitor.KeyedMutex[int]
	var outer, inner monitor.Mutex
	keys := make([]int, locktest.Scale(50_000))
	for i := range keys {
		keys[i] = i
	}
	under(func() {
		require.NoError(t, table.LockAll(t.Context(), keys...))
		lockcheck.AssertHeld(table.Locker(len(keys) / 2))
		nest(&inner)
		elsewhere(func() { table.UnlockAll(keys...) })
	}, &outer)
	panics(t, lockcheck.Order, func() { nest(&inner, table.Locker(-1)) })
}

func TestGuarded(t *testing.T) {
	var g rwlock.Guarded[int]
	var mu monitor.Mutex
	nothing := func(*int) {}
	panics(t, lockcheck.Reentry, func() { g.Read(func(*int) { g.Read(nothing) }) })
	g.Write(func(*int) { nest(&mu) })
	under(func() { panics(t, lockcheck.Order, func() { g.Read(nothing) }) }, &mu)
	g.Write(nothing)
}

func TestOnceAndKeyedSemaphoresAreLeftAlone(t *testing.T) {
	var mu monitor.Mutex
	var once monitor.Once[int]
	s := semaphore.NewKeyed[int](2)
	use := func() {
		require.NoError(t, s.Acquire(t.Context(), 0, 1))
		_, err := once.Do(t.Context(), func(context.Context) (int, error) { nest(&mu); return 0, nil })
		require.NoError(t, err)
	}
	silent(t, func() { use(); under(use, &mu) })
}
