package workload

import (
	"context"
	"sync"

	"github.com/proberen/proberen/monitor"
)

// Turns has the goroutines take turns in the order of their ids. An operation is
// one turn. A condition is signalled if there are two goroutines, and otherwise
// broadcast.
var Turns = Family{Name: "turns", Stride: func(g int) int { return g }, Subjects: []Subject{
	{Name: "sync.Cond", New: func(load Load) Op {
		m := Alone[sync.Mutex]()
		return turnsOn(m, sync.NewCond(m), load.Goroutines)
	}},
	{Name: "monitor.Cond", Peer: "sync.Cond", New: func(load Load) Op {
		m := Alone[monitor.Mutex]()
		return turnsOn(m, monitor.NewCond(m), load.Goroutines)
	}},
	{Name: "Monitor.When", Peer: "sync.Cond", New: func(load Load) Op {
		m := Alone[monitor.Monitor[int]]()
		return func(w *Worker) {
			_ = m.When(context.Background(),
				func(turn *int) bool { return *turn == w.ID },
				func(turn *int) { w.Write(); *turn = (w.ID + 1) % load.Goroutines })
		}
	}},
}}

type condition interface {
	Wait()
	Signal()
	Broadcast()
}

func turnsOn(m sync.Locker, changed condition, goroutines int) Op {
	turn := Alone[int]()
	return func(w *Worker) {
		m.Lock()
		for *turn != w.ID {
			changed.Wait()
		}
		w.Write()
		*turn = (w.ID + 1) % goroutines
		m.Unlock()
		if goroutines == 2 {
			changed.Signal()
		} else {
			changed.Broadcast()
		}
	}
}
