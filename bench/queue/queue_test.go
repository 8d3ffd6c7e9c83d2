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

// A gate is a value of one of the library's types, in a state in which wait blocks. Once open has
// been called, every wait returns: either all are released together, or each releases the next.
type gate struct {
	wait func(context.Context)
	open func()
}

var gates = []struct {
	name string
	shut func(waiters int) gate // makes a gate for that many waiters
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
	{"monitor.SingleFlight", func(int) gate {
		g, open := new(monitor.SingleFlight[int, int]), make(chan struct{})
		load := func(ctx context.Context) (int, error) {
			select {
			case <-open:
			case <-ctx.Done():
			}
			return 0, ctx.Err()
		}
		return gate{func(ctx context.Context) { _, _, _ = g.Do(ctx, 0, load) }, func() { close(open) }}
	}},
	{"Group.Wait", func(int) gate {
		g, open := busyGroup(context.Background())
		return gate{func(ctx context.Context) { _ = g.WaitContext(ctx) }, open}
	}},
	{"Group.Go", func(int) gate {
		// Go has no context of its own, so the first cancellation ends the whole group.
		parent, cancel := context.WithCancel(context.Background())
		g, open := busyGroup(parent)
		return gate{func(ctx context.Context) {
			defer context.AfterFunc(ctx, cancel)()
			g.Go(func(context.Context) error { return nil })
		}, open}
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

// busyGroup returns a group whose only place is taken, until open is called or ctx ends.
func busyGroup(ctx context.Context) (g *barrier.Group, open func()) {
	held, open := context.WithCancel(ctx)
	g = barrier.NewGroup(ctx, 1)
	g.Go(func(context.Context) error { <-held.Done(); return nil })
	return g, open
}

// locked locks l, and returns it as a gate.
func locked(l interface {
	sync.Locker
	LockContext(ctx context.Context) error
},
) gate {
	l.Lock()
	return passing(l.LockContext, l.Unlock)
}

// passing returns the gate of something that is held, where each waiter releases the next.
func passing(acquire func(context.Context) error, release func()) gate {
	return gate{open: release, wait: func(ctx context.Context) {
		if acquire(ctx) == nil {
			release()
		}
	}}
}

// BenchmarkQueue empties a long queue, by hand-offs or by cancellations. The time for each waiter,
// which includes the end of its goroutine, should not grow with the length of the queue.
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

// empty queues the waiters at g, and then opens it or cancels them. It returns how long they took
// to leave.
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
