package queue

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/proberen/proberen/barrier"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/semaphore"
	"github.com/proberen/proberen/ticket"
)

// A gate is shut. Each wait passes it on to the next, once open has been called.
type gate struct {
	wait func(context.Context)
	open func()
}

var gates = []struct {
	name string
	shut func(waiters int) gate
}{
	{"monitor.Mutex", func(int) gate { return locked(new(monitor.Mutex)) }},
	{"ticket.Mutex", func(int) gate { return locked(new(ticket.Mutex)) }},
	{"rwlock.PhaseFair", func(int) gate { return locked(new(rwlock.PhaseFair)) }},
	{"rwlock.Sharded", func(int) gate { return locked(new(rwlock.Sharded)) }},
	{"semaphore.Counting", func(int) gate { s := new(semaphore.Counting); return passing(s.WaitContext, s.Signal) }},
	{"semaphore.FromBinary", func(int) gate { s := semaphore.NewFromBinary(0); return passing(s.WaitContext, s.Signal) }},
	{"semaphore.Weighted", func(int) gate {
		s := semaphore.NewWeighted(1)
		s.TryAcquire(1)
		return passing(func(ctx context.Context) error { return s.Acquire(ctx, 1) }, func() { s.Release(1) })
	}},
	{"monitor.Cond", func(int) gate {
		c := monitor.NewCond(new(monitor.Mutex))
		return passing(func(ctx context.Context) error {
			c.L.Lock()
			defer c.L.Unlock()
			return c.WaitContext(ctx)
		}, c.Signal)
	}},
	{"Monitor.Do", func(int) gate {
		m := monitor.New(0)
		entry := m.NewCond().L
		entry.Lock()
		return gate{func(ctx context.Context) { _ = m.DoContext(ctx, func(*int) {}) }, entry.Unlock}
	}},
	{"monitor.KeyedMutex", func(int) gate {
		m := new(monitor.KeyedMutex[int])
		m.Lock(0)
		return passing(func(ctx context.Context) error { return m.LockContext(ctx, 0) }, func() { m.Unlock(0) })
	}},
	{"rwlock.Keyed", func(int) gate {
		m := new(rwlock.Keyed[int])
		m.Lock(0)
		return passing(func(ctx context.Context) error { return m.LockContext(ctx, 0) }, func() { m.Unlock(0) })
	}},
	{"semaphore.Keyed", func(int) gate {
		s := semaphore.NewKeyed[int](1)
		s.TryAcquire(0, 1)
		return passing(func(ctx context.Context) error { return s.Acquire(ctx, 0, 1) }, func() { s.Release(0, 1) })
	}},
	{"monitor.Once", func(int) gate {
		o, running, open := new(monitor.Once[int]), make(chan struct{}), make(chan struct{})
		fail := func(context.Context) (int, error) { return 0, errors.ErrUnsupported }
		go func() {
			_, _ = o.Do(context.Background(), func(ctx context.Context) (int, error) { close(running); <-open; return fail(ctx) })
		}()
		<-running
		return gate{func(ctx context.Context) { _, _ = o.Do(ctx, fail) }, func() { close(open) }}
	}},
	{"barrier.WaitGroup", func(int) gate {
		wg := new(barrier.WaitGroup)
		wg.Add(1)
		return gate{func(ctx context.Context) { _ = wg.WaitContext(ctx) }, wg.Done}
	}},
	{"barrier.Barrier", func(waiters int) gate {
		b := barrier.New(waiters + 1)
		wait := func(ctx context.Context) { _, _ = b.Wait(ctx) }
		return gate{wait, func() { wait(context.Background()) }}
	}},
	{"barrier.Phaser", func(int) gate {
		p := barrier.NewPhaser(1)
		return gate{func(ctx context.Context) { _ = p.Await(ctx, 0) }, p.Deregister}
	}},
}

func locked(l interface {
	sync.Locker
	LockContext(ctx context.Context) error
},
) gate {
	l.Lock()
	return passing(l.LockContext, l.Unlock)
}

func passing(acquire func(context.Context) error, release func()) gate {
	return gate{open: release, wait: func(ctx context.Context) {
		if acquire(ctx) == nil {
			release()
		}
	}}
}

// BenchmarkQueue empties a long queue, by hand-offs or by cancellations. Its
// ns/waiter, which includes the end of each goroutine, should not grow with the
// queue.
func BenchmarkQueue(b *testing.B) {
	for _, g := range gates {
		for _, by := range []string{"handover", "cancel"} {
			for _, waiters := range []int{10_000, 100_000} {
				b.Run(fmt.Sprintf("lock=%s/by=%s/waiters=%d", g.name, by, waiters), func(b *testing.B) {
					var total time.Duration
					for range b.N {
						total += empty(g.shut(waiters), waiters, by == "cancel")
					}
					b.ReportMetric(0, "ns/op")
					b.ReportMetric(float64(total)/float64(b.N*waiters), "ns/waiter")
				})
			}
		}
	}
}

// empty returns how long the waiters took to leave.
func empty(g gate, waiters int, byCancelling bool) time.Duration {
	var started, ended sync.WaitGroup
	cancels := make([]context.CancelFunc, waiters)
	started.Add(waiters)
	for i := range cancels {
		var ctx context.Context
		ctx, cancels[i] = context.WithCancel(context.Background())
		ended.Go(func() { started.Done(); g.wait(ctx) })
	}
	started.Wait()
	runtime.GC()
	time.Sleep(10 * time.Millisecond) // not every type can say how many wait for it

	began := time.Now()
	if byCancelling {
		const stride = 7919 // a prime, so that they leave from all over the queue
		for i := range cancels {
			cancels[i*stride%waiters]()
		}
	} else {
		g.open()
	}
	ended.Wait()
	return time.Since(began)
}
