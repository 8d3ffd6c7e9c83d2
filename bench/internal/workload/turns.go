package workload

import (
	"context"
	"sync"

	"github.com/proberen/proberen/monitor"
)

// Turns has the goroutines take turns in the order of their ids. An operation is
// one turn. A condition is signalled if there are two goroutines, and otherwise
// broadcast. The two conditions are spelt out, because an interface would keep
// either from inlining as it does in a user's code.
var Turns = Family{Name: "turns", Stride: func(g int) int { return g }, Subjects: []Subject{
	{Name: "sync.Cond", New: func(load Load) Op {
		m, turn := Alone[sync.Mutex](), Alone[int]()
		changed := Alone[sync.Cond]()
		changed.L = m
		return func(w *Worker) {
			m.Lock()
			for *turn != w.ID {
				changed.Wait()
			}
			takeTurn(w, turn, load.Goroutines)
			m.Unlock()
			if load.Goroutines == 2 {
				changed.Signal()
			} else {
				changed.Broadcast()
			}
		}
	}},
	{Name: "monitor.Cond", Peer: "sync.Cond", New: func(load Load) Op {
		m, turn := Alone[monitor.Mutex](), Alone[int]()
		changed := Alone[monitor.Cond]()
		changed.L = m
		return func(w *Worker) {
			m.Lock()
			for *turn != w.ID {
				changed.Wait()
			}
			takeTurn(w, turn, load.Goroutines)
			m.Unlock()
			if load.Goroutines == 2 {
				changed.Signal()
			} else {
				changed.Broadcast()
			}
		}
	}},
	{Name: "Monitor.When", Peer: "sync.Cond", New: func(load Load) Op {
		m := Alone[monitor.Monitor[int]]()
		return func(w *Worker) {
			_ = m.When(context.Background(),
				func(turn *int) bool { return *turn == w.ID },
				func(turn *int) { takeTurn(w, turn, load.Goroutines) })
		}
	}},
}}

func takeTurn(w *Worker, turn *int, goroutines int) {
	w.Write()
	*turn = (w.ID + 1) % goroutines
}
