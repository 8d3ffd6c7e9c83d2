//go:build !model

package monitor

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/internal/engine/keyed"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/verify/locktest"
)

func refuses[K comparable](t *testing.T, key K) {
	t.Helper()
	var m KeyedMutex[K]
	locktest.Panics(t, "^monitor: a key ", func() { m.Lock(key) })
	assert.Zero(t, m.Len(), "%T", key)
}

// The table checks keys only if their type has values that cannot be keys, so each such kind of
// type needs a case.
func TestBadKeysOfEachKindOfType(t *testing.T) {
	type celsius float32
	type nested struct {
		name  string
		inner [2]struct{ value any }
	}
	nan := math.NaN()
	refuses(t, nan)
	refuses(t, celsius(nan))
	refuses(t, complex(0, nan))
	refuses(t, complex64(complex(nan, 0)))
	refuses(t, [2]float64{1: nan})
	refuses(t, nested{name: "a", inner: [2]struct{ value any }{{0}, {[]int{}}}})
}

// A newcomer can hold a key for a long time while the waiter that was woken has yet to run. The
// profile must be able to charge that time to the newcomer, although its Unlock wakes nobody.
func TestAnUnlockPastASuccessorReachesTheProfile(t *testing.T) {
	var l keyLock
	blamed := 0
	hook.SetProfiler(&hook.Profiler{Blame: func(uintptr) { blamed++ }})
	defer hook.SetProfiler(nil)
	l.mutex.state.Store(locked | awake)
	if !l.Give(keyed.Exclusive) {
		l.Release(keyed.Exclusive)
	}
	assert.Equal(t, 1, blamed)
	assert.False(t, l.locked())
}
