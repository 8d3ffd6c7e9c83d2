//go:build !model

package contention_test

import (
	"context"

	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/semaphore"
	"github.com/proberen/proberen/ticket"
)

// A section calls inside while it holds a lock.
type section func(ctx context.Context, inside func()) error

func between(acquire func(context.Context) error, release func()) section {
	return func(ctx context.Context, inside func()) error {
		err := acquire(ctx)
		if err == nil {
			inside()
			release()
		}
		return err
	}
}

func both(s section) (slow, quick section) { return s, s }

type mutex interface {
	LockContext(context.Context) error
	Unlock()
}

func locking(m mutex) section { return between(m.LockContext, m.Unlock) }

type rwMutex interface {
	mutex
	RLockContext(context.Context) error
	RUnlock()
}

func reading(m rwMutex) section { return between(m.RLockContext, m.RUnlock) }

// families make a lock, and say how a slow holder and the quick ones take it.
var families = map[string]func() (slow, quick section){
	"monitor.Mutex":   func() (_, _ section) { return both(locking(new(monitor.Mutex))) },
	"ticket.Mutex":    func() (_, _ section) { return both(locking(new(ticket.Mutex))) },
	"PhaseFair":       func() (_, _ section) { return both(locking(new(rwlock.PhaseFair))) },
	"PhaseFair/read":  func() (_, _ section) { m := new(rwlock.PhaseFair); return reading(m), locking(m) },
	"PhaseFair/write": func() (_, _ section) { m := new(rwlock.PhaseFair); return locking(m), reading(m) },
	"Sharded/read":    func() (_, _ section) { m := new(rwlock.Sharded); return reading(m), locking(m) },
	"Sharded/write":   func() (_, _ section) { m := new(rwlock.Sharded); return locking(m), reading(m) },
	"Binary":          func() (_, _ section) { s := semaphore.NewBinary(true); return both(between(s.WaitContext, s.Signal)) },
	"Counting":        func() (_, _ section) { s := semaphore.NewCounting(1); return both(between(s.WaitContext, s.Signal)) },
	"FromBinary":      func() (_, _ section) { s := semaphore.NewFromBinary(1); return both(between(s.WaitContext, s.Signal)) },
	"Weighted": func() (_, _ section) {
		s := semaphore.NewWeighted(1)
		return both(between(func(ctx context.Context) error { return s.Acquire(ctx, 1) }, func() { s.Release(1) }))
	},
	"Monitor.Do": func() (_, _ section) {
		m := monitor.New(0)
		return both(func(ctx context.Context, inside func()) error { return m.DoContext(ctx, func(*int) { inside() }) })
	},
	"Monitor.When": func() (_, _ section) {
		m := monitor.New(0)
		return both(func(ctx context.Context, inside func()) error {
			return m.When(ctx, func(*int) bool { return true }, func(*int) { inside() })
		})
	},
	"KeyedMutex": func() (_, _ section) {
		m := new(monitor.KeyedMutex[int])
		return both(between(func(ctx context.Context) error { return m.LockContext(ctx, 1) }, func() { m.Unlock(1) }))
	},
	"rwlock.Keyed": func() (_, _ section) {
		m := new(rwlock.Keyed[int])
		return between(func(ctx context.Context) error { return m.RLockContext(ctx, 1) }, func() { m.RUnlock(1) }),
			between(func(ctx context.Context) error { return m.LockContext(ctx, 1) }, func() { m.Unlock(1) })
	},
	"semaphore.Keyed": func() (_, _ section) {
		s := semaphore.NewKeyed[int](1)
		return both(between(func(ctx context.Context) error { return s.Acquire(ctx, 1, 1) }, func() { s.Release(1, 1) }))
	},
}
