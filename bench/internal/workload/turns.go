package workload

import (
	"context"
	"sync"

	"github.com/proberen/proberen/monitor"
)

// Turns compares condition variables and monitors, by having the goroutines take turns in the order
// of their IDs. An operation is one turn. A condition is signalled if there are two goroutines, and
// broadcast otherwise. The code is repeated for the two types of condition, because an interface
// would keep their methods from being inlined as they are in a user's code.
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
