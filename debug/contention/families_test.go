//go:build !model

package contention_test

import (
	"context"
	"time"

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

// both has the slow and the quick holders take the lock in the same way.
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

func doing(m *monitor.Monitor[int]) section {
	return func(ctx context.Context, inside func()) error { return m.DoContext(ctx, func(*int) { inside() }) }
}

func whenTrue(m *monitor.Monitor[int]) section {
	return func(ctx context.Context, inside func()) error {
		return m.When(ctx, func(*int) bool { return true }, func(*int) { inside() })
	}
}

// A family is one type of lock, and one way to use it.
type family struct {
	kind string // the label that its samples must have
	// fresh makes a lock, and returns how a slow holder takes it and how the quick ones do.
	fresh func() (slow, quick section)
}

var families = map[string]family{
	"monitor.Mutex":   {"mutex", func() (_, _ section) { return both(locking(new(monitor.Mutex))) }},
	"ticket.Mutex":    {"mutex", func() (_, _ section) { return both(locking(new(ticket.Mutex))) }},
	"PhaseFair":       {"rwlock", func() (_, _ section) { return both(locking(new(rwlock.PhaseFair))) }},
	"PhaseFair/read":  {"rwlock", func() (_, _ section) { m := new(rwlock.PhaseFair); return reading(m), locking(m) }},
	"PhaseFair/write": {"rwlock", func() (_, _ section) { m := new(rwlock.PhaseFair); return locking(m), reading(m) }},
	"Sharded/read":    {"rwlock", func() (_, _ section) { m := new(rwlock.Sharded); return reading(m), locking(m) }},
	"Sharded/write":   {"rwlock", func() (_, _ section) { m := new(rwlock.Sharded); return locking(m), reading(m) }},
	"Binary":          {"semaphore", func() (_, _ section) { s := semaphore.NewBinary(true); return both(between(s.WaitContext, s.Signal)) }},
	"Counting":        {"semaphore", func() (_, _ section) { s := semaphore.NewCounting(1); return both(between(s.WaitContext, s.Signal)) }},
	"FromBinary":      {"semaphore", func() (_, _ section) { s := semaphore.NewFromBinary(1); return both(between(s.WaitContext, s.Signal)) }},
	"Weighted": {"semaphore", func() (_, _ section) {
		s := semaphore.NewWeighted(1)
		return both(between(func(ctx context.Context) error { return s.Acquire(ctx, 1) }, func() { s.Release(1) }))
	}},
	"Monitor.Do":   {"monitor", func() (_, _ section) { return both(doing(monitor.New(0))) }},
	"Monitor.When": {"monitor", func() (_, _ section) { return both(whenTrue(monitor.New(0))) }},
	"Barging.Do":   {"monitor", func() (_, _ section) { return both(doing(monitor.NewBarging(0))) }},
	"Barging.When": {"monitor", func() (_, _ section) { return both(whenTrue(monitor.NewBarging(0))) }},
	"Limiter.Do": {"limiter", func() (_, _ section) {
		l := semaphore.NewLimiter[int](semaphore.Limits{Size: 1})
		return both(func(ctx context.Context, inside func()) error {
			return l.Do(ctx, semaphore.Request[int]{}, func() error { inside(); return nil })
		})
	}},
	"Limiter.Acquire": {"limiter", func() (_, _ section) {
		l := semaphore.NewLimiter[int](semaphore.Limits{Size: 1, MaxWait: 2 * time.Hour})
		return both(func(ctx context.Context, inside func()) error {
			permit, err := l.Acquire(ctx, semaphore.Request[int]{})
			if err == nil {
				inside()
				permit.Release()
			}
			return err
		})
	}},
	"KeyedMutex": {"mutex", func() (_, _ section) {
		m := new(monitor.KeyedMutex[int])
		return both(between(func(ctx context.Context) error { return m.LockContext(ctx, 1) }, func() { m.Unlock(1) }))
	}},
	"rwlock.Keyed": {"rwlock", func() (_, _ section) {
		m := new(rwlock.Keyed[int])
		return between(func(ctx context.Context) error { return m.RLockContext(ctx, 1) }, func() { m.RUnlock(1) }),
			between(func(ctx context.Context) error { return m.LockContext(ctx, 1) }, func() { m.Unlock(1) })
	}},
	"semaphore.Keyed": {"semaphore", func() (_, _ section) {
		s := semaphore.NewKeyed[int](1)
		return both(between(func(ctx context.Context) error { return s.Acquire(ctx, 1, 1) }, func() { s.Release(1, 1) }))
	}},
}
