package workload

import (
	"context"
	"sync"

	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/semaphore"
)

// Buffer compares ways to build a bounded buffer, with Permits slots. Goroutines with even ids
// produce and the others consume. An operation is one item, put in and taken out.
var Buffer = Family{Name: "buffer", UsesPermits: true, Stride: pairs, Least: leastItem, Subjects: []Subject{
	{Name: "sync.Cond", New: func(load Load) Op {
		m := Alone[sync.Mutex]()
		return bufferOn(m, sync.NewCond(m), sync.NewCond(m), load.Permits)
	}},
	{Name: "channel", New: func(load Load) Op {
		c := make(chan int, load.Permits)
		return func(w *Worker) {
			if produces(w) {
				c <- w.ID
			} else {
				<-c
			}
			w.Pass()
		}
	}},
	{Name: "monitor.Cond", Peer: "sync.Cond", New: func(load Load) Op {
		m := Alone[monitor.Mutex]()
		return bufferOn(m, monitor.NewCond(m), monitor.NewCond(m), load.Permits)
	}},
	{Name: "Monitor.When", Peer: "sync.Cond", New: func(load Load) Op {
		m := monitor.New(ring{slots: make([]int, load.Permits)})
		return func(w *Worker) { useWhenReady(context.Background(), m, w) }
	}},
	{Name: "semaphore.Counting", Peer: "sync.Cond", New: func(load Load) Op {
		m, r := Alone[monitor.Mutex](), &ring{slots: make([]int, load.Permits)}
		room, items := semaphore.NewCounting(load.Permits), Alone[semaphore.Counting]()
		return func(w *Worker) {
			needed, made := items, room
			if produces(w) {
				needed, made = room, items
			}
			needed.Wait()
			m.Lock()
			r.use(w)
			m.Unlock()
			made.Signal()
			w.Pass()
		}
	}},
}}

// CancellableBuffer is like Buffer, but waits under a context that can be cancelled.
var CancellableBuffer = Family{Name: Buffer.Name, UsesPermits: true, Stride: pairs, Least: leastItem, Subjects: []Subject{
	{Name: "channel", New: func(load Load) Op {
		c := make(chan int, load.Permits)
		return func(w *Worker) {
			if produces(w) {
				select {
				case c <- w.ID:
				case <-w.Ctx.Done():
				}
			} else {
				select {
				case <-c:
				case <-w.Ctx.Done():
				}
			}
			w.Pass()
		}
	}},
	{Name: "Monitor.When", Peer: "channel", New: cancellableWhen(monitor.New[ring])},
	{Name: "Monitor.When/barging", Peer: "channel", New: cancellableWhen(monitor.NewBarging[ring])},
}}

// cancellableWhen returns the Subject.New of a buffer in a monitor that newMonitor makes.
func cancellableWhen(newMonitor func(ring) *monitor.Monitor[ring]) func(Load) Op {
	return func(load Load) Op {
		m := newMonitor(ring{slots: make([]int, load.Permits)})
		return func(w *Worker) { useWhenReady(w.Ctx, m, w) }
	}
}

// useWhenReady waits until the buffer in m has room or an item, according to w's role, and uses it.
func useWhenReady(ctx context.Context, m *monitor.Monitor[ring], w *Worker) {
	ready := (*ring).hasItem
	if produces(w) {
		ready = (*ring).hasRoom
	}
	_ = m.When(ctx, ready, func(r *ring) { r.use(w) })
	w.Pass()
}

// pairs is the Stride of a buffer: one call by each goroutine moves one item for each pair.
func pairs(goroutines int) int {
	if goroutines%2 != 0 {
		return 0
	}
	return goroutines / 2
}

func produces(w *Worker) bool { return w.ID%2 == 0 }

type ring struct {
	slots        []int
	first, count int
}

func (r *ring) hasRoom() bool { return r.count < len(r.slots) }
func (r *ring) hasItem() bool { return r.count > 0 }

// use puts an item in or takes one out, according to w's role.
func (r *ring) use(w *Worker) {
	if produces(w) {
		r.slots[(r.first+r.count)%len(r.slots)] = w.ID
		r.count++
	} else {
		r.first = (r.first + 1) % len(r.slots)
		r.count--
	}
}

type condition interface {
	Wait()
	Signal()
}

func bufferOn(m sync.Locker, room, items condition, size int) Op {
	r := &ring{slots: make([]int, size)}
	return func(w *Worker) {
		ready, needed, made := (*ring).hasItem, items, room
		if produces(w) {
			ready, needed, made = (*ring).hasRoom, room, items
		}
		m.Lock()
		for !ready(r) {
			needed.Wait()
		}
		r.use(w)
		m.Unlock()
		made.Signal()
		w.Pass()
	}
}
