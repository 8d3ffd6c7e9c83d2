//go:build lockcheck

package lockcheck

import (
	"sync"
	"testing"

	"github.com/sasha-s/go-deadlock"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/monitor"
)

func nest(outer, inner sync.Locker) {
	outer.Lock()
	inner.Lock()
	inner.Unlock() //nolint:gocritic,staticcheck // only the locks are timed
	outer.Unlock()
}

func BenchmarkTwoNestedLocksWithClasses(b *testing.B) {
	defer lockcheck.SetClasses(lockcheck.SetClasses(true))
	outer, inner := new(monitor.Mutex), new(monitor.Mutex)
	for b.Loop() {
		nest(outer, inner)
	}
}

func BenchmarkTwoNestedLocks(b *testing.B) {
	timeout := deadlock.Opts.DeadlockTimeout
	for _, c := range []struct {
		name   string
		fresh  func() sync.Locker
		timers bool
	}{
		{"lockcheck", func() sync.Locker { return new(monitor.Mutex) }, false},
		{"go-deadlock", func() sync.Locker { return new(deadlock.Mutex) }, true},
		{"go-deadlock-no-timers", func() sync.Locker { return new(deadlock.Mutex) }, false},
	} {
		if deadlock.Opts.DeadlockTimeout = 0; c.timers {
			deadlock.Opts.DeadlockTimeout = timeout
		}
		b.Run("alone/"+c.name, func(b *testing.B) {
			outer, inner := c.fresh(), c.fresh()
			for b.Loop() {
				nest(outer, inner)
			}
		})
		b.Run("parallel/"+c.name, func(b *testing.B) {
			b.RunParallel(func(pb *testing.PB) {
				outer, inner := c.fresh(), c.fresh()
				for pb.Next() {
					nest(outer, inner)
				}
			})
		})
	}
}
