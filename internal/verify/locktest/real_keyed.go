//go:build !model

package locktest

import (
	"context"
	"math"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/sys/race"
)

// RunKeyed tests what a keyed lock does with several keys, on real goroutines. [Run] tests it as a
// lock for one key. pkg is the name that starts its panic messages.
func RunKeyed[T any, P KeyedLock[T]](t *testing.T, pkg string) {
	t.Helper()
	for _, c := range []struct {
		name string
		test func(keyedSubject, *testing.T)
	}{
		{"keys_are_independent", keyedSubject.keysAreIndependent},
		{"equal_keys_are_one", keyedSubject.equalKeysAreOne},
		{"bad_keys", keyedSubject.badKeys},
		{"len", keyedSubject.length},
		{"all_or_none", keyedSubject.allOrNone},
		{"try_all_or_none", keyedSubject.tryAllOrNone},
		{"failed_try_orders_nothing", keyedSubject.failedTryOrdersNothing},
		{"unlock_all", keyedSubject.unlockAll},
		{"opposite_orders", keyedSubject.oppositeOrders},
		{"storm", keyedSubject.storm},
		{"resizes_under_load", keyedSubject.resizesUnderLoad},
		{"spike", keyedSubject.spike},
		{"keeps_no_key", keyedSubject.keepsNoKey},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := keyedSubject{P(Embedded[T]()), pkg}
			c.test(m, t)
			assert.Zero(t, m.Len(), "keys are left at the end")
		})
	}
}

type keyedSubject struct {
	keyedMethods

	pkg string
}

func (m keyedSubject) keysAreIndependent(t *testing.T) {
	const keys = 1000 // enough that keys share shards and buckets
	for key := range keys {
		require.True(t, m.TryLock(key))
	}
	assert.Equal(t, keys, m.Len())
	for key := range keys {
		require.False(t, m.TryLock(key))
		m.Locker(key).Unlock()
	}
}

// equalKeysAreOne locks two keys that are equal but not identical in memory. It makes them on
// goroutines that nothing orders, so the race detector would report a comparison of the two.
func (m keyedSubject) equalKeysAreOne(t *testing.T) {
	type wide struct {
		names [6]string
		zero  float64
	}
	synctest.Test(t, func(t *testing.T) {
		Together(2, func(id int) {
			time.Sleep(time.Duration(id) * time.Hour)
			key := wide{names: [6]string{string([]byte("name"))}, zero: math.Copysign(0, float64(-id))}
			if assert.Equal(t, id == 0, m.TryLock(key)); id == 0 {
				time.Sleep(2 * time.Hour)
				m.Unlock(key)
			}
		})
	})
}

func (m keyedSubject) badKeys(t *testing.T) {
	m.Lock("held")
	for pattern, key := range map[string]Key{
		"cannot be hashed.*\\[\\]int": []int{1},
		"cannot be hashed.*func":      struct{ f Key }{nothing},
		"not equal to itself":         math.NaN(),
		"NaN":                         [1]complex128{complex(0, math.NaN())},
	} {
		for _, call := range []func(){
			func() { m.Lock(key) },
			func() { _ = m.LockContext(Ended(), key) },
			func() { m.TryLock(key) },
			func() { m.Unlock(key) },
			func() { m.Locker(key) },
			func() { _ = m.LockAll(t.Context(), "free", key) },
			func() { m.TryLockAll("free", key) },
			func() { m.UnlockAll("held", key) },
		} {
			Panics(t, "^"+m.pkg+": .*"+pattern, call)
			require.Equal(t, 1, m.Len())
		}
	}
	m.Unlock("held")
}

func (m keyedSubject) length(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		assert.Zero(t, m.Len())
		m.Lock(nil)
		call := Start(t, func(ctx context.Context) error { return m.LockContext(ctx, nil) }).Waits()
		assert.Equal(t, 1, m.Len())
		call.IsCancelled()
		assert.Equal(t, 1, m.Len())
		m.Unlock(nil)
	})
}

func (m keyedSubject) allOrNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		keys := []Key{3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 7}
		asGiven := slices.Clone(keys)
		lockAll := func(ctx context.Context) error { return m.LockAll(ctx, keys...) }
		for _, busy := range keys {
			m.Lock(busy)
			Start(t, lockAll).Waits().IsCancelled()
			assert.Equal(t, 1, m.Len())
			call := Start(t, lockAll).Waits()
			m.Unlock(busy)
			call.Succeeds()
			assert.Equal(t, 9, m.Len())
			m.UnlockAll(keys...)
		}
		assert.Equal(t, asGiven, keys)
		Exactly(t, context.Canceled, lockAll(Ended()))
		Exactly(t, context.Canceled, m.LockAll(Ended()))
		require.NoError(t, m.LockAll(t.Context()))
		m.UnlockAll()
	})
	ctx, pair := t.Context(), []Key{1, 2}
	Allocates(t, 0, func() { _ = m.LockAll(ctx, pair...); m.UnlockAll(pair...) })
}

func (m keyedSubject) tryAllOrNone(t *testing.T) {
	keys := []Key{3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 7}
	for _, busy := range keys {
		m.Lock(busy)
		require.False(t, m.TryLockAll(keys...))
		require.Equal(t, 1, m.Len())
		m.Unlock(busy)
		require.True(t, m.TryLockAll(keys...))
		require.Equal(t, 9, m.Len())
		require.False(t, m.TryLock(busy))
		m.UnlockAll(keys...)
	}
	assert.True(t, m.TryLockAll())
	pair := []Key{1, 2}
	Allocates(t, 0, func() { m.TryLockAll(pair...); m.UnlockAll(pair...) })
}

// failedTryOrdersNothing has a TryLockAll take one key, fail on the next, and give the first back.
func (m keyedSubject) failedTryOrdersNothing(t *testing.T) {
	if !race.Enabled {
		t.Skip("needs the race detector")
	}
	visit := func() { m.Lock("free"); m.Unlock("free") }
	try := func() {
		m.Lock("held") // anew each time, so that "free" is ranked first
		assert.False(t, m.TryLockAll("free", "held"))
		m.Unlock("held")
	}
	Races(t, map[string]Race{
		"earlier_holder": func(t *testing.T, x *Racy) {
			InTurn(t, func() { x.Write(); visit() }, func() { try(); x.Read() })
		},
		"later_holder": func(t *testing.T, x *Racy) {
			InTurn(t, func() { x.Write(); try() }, func() { visit(); x.Read() })
		},
	})
}

func (m keyedSubject) unlockAll(t *testing.T) {
	require.NoError(t, m.LockAll(t.Context(), "a", "b"))
	for _, keys := range [][]Key{{"a", "c", "b"}, {"c", "c"}} {
		Panics(t, "^"+m.pkg+": UnlockAll of an unlocked key", func() { m.UnlockAll(keys...) })
		require.Equal(t, 2, m.Len())
	}
	m.Unlock("b")
	m.Unlock("a")
}

// oppositeOrders runs LockAll in both orders, beside goroutines that lock one key in a loop. Those
// stop only when both callers of LockAll have finished, so the test hangs if LockAll starves.
func (m keyedSubject) oppositeOrders(t *testing.T) {
	AtEachProcs(t, func(t *testing.T) {
		var finished atomic.Int32
		var sums [2]int
		Together(4, func(id int) {
			a, b := id%2, 1-id%2
			for id >= 2 && finished.Load() < 2 {
				m.Lock(a)
				sums[a]++
				runtime.Gosched()
				sums[a]--
				m.Unlock(a)
			}
			for round := 0; id < 2 && round < Scale(300); round++ {
				assert.NoError(t, m.LockAll(t.Context(), a, b))
				assert.Equal(t, [2]int{}, sums)
				m.UnlockAll(a, b)
			}
			finished.Add(1)
		})
	})
}

func (m keyedSubject) storm(t *testing.T) {
	var inside [4]int
	Storm(t, 8, func(ctx context.Context, c Worker) error {
		a, b := c.IntN(len(inside)), c.IntN(len(inside))
		var err error
		if c.IntN(2) == 0 || !m.TryLockAll(a, b) {
			err = m.LockAll(ctx, a, b)
		}
		if err == nil {
			inside[a]++
			c.Nap()
			assert.Equal(t, 1, inside[a])
			inside[a]--
			assert.Zero(t, inside[b])
			m.UnlockAll(b, a)
		}
		return err
	})
}

// resizesUnderLoad makes the shards grow and shrink while one key is contended.
func (m keyedSubject) resizesUnderLoad(t *testing.T) {
	const goroutines = 4
	keys, count := Scale(3000), 0
	Together(goroutines, func(id int) {
		for _, try := range []bool{true, false, true, false} {
			for i := range keys {
				if key := i*goroutines + id; try {
					assert.True(t, m.TryLock(key))
				} else {
					m.Unlock(key)
				}
				m.Lock("shared")
				count++
				m.Unlock("shared")
			}
		}
	})
	assert.Equal(t, goroutines*4*keys, count)
}

// spike requires that the memory of many keys is freed once they are unlocked.
func (m keyedSubject) spike(t *testing.T) {
	const slack = 400 << 10 // the shards of a large machine, and their spare entries
	keys := 10 * Many()
	if race.Enabled {
		keys = Many()
	}
	before := liveHeap()
	for key := range keys {
		m.Lock(key)
	}
	for key := range keys {
		m.Unlock(key)
	}
	assert.Less(t, liveHeap()-before, int64(slack), "bytes left behind")
}

func (m keyedSubject) keepsNoKey(t *testing.T) {
	key := new([64]byte)
	gone := weak.Make(key)
	m.Lock(key)
	m.Unlock(key)
	runtime.GC()
	assert.Nil(t, gone.Value())
}
