package workload

import (
	"context"
	"sync"

	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/semaphore"
)

// Buffer is the bounded buffer, with Permits slots. Goroutines with even ids
// produce and the others consume. An operation is one item, put in and taken out.
var Buffer = Family{Name: "buffer", UsesPermits: true, Stride: pairs, Subjects: []Subject{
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
		return func(w *Worker) {
			ready := (*ring).hasItem
			if produces(w) {
				ready = (*ring).hasRoom
			}
			_ = m.When(context.Background(), ready, func(r *ring) { r.use(w) })
			w.Pass()
		}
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
