package workload

import (
	"sync"

	"github.com/proberen/proberen/bakery"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/peterson"
	"github.com/proberen/proberen/semaphore"
	"github.com/proberen/proberen/spin"
	"github.com/proberen/proberen/ticket"
)

// Mutex compares the exclusive locks. An operation is one lock and unlock.
var Mutex = Family{Name: "mutex", Subjects: []Subject{
	{Name: "sync.Mutex", New: func(Load) Op {
		m := Alone[sync.Mutex]()
		return func(w *Worker) { m.Lock(); w.Write(); m.Unlock() }
	}},
	{Name: "channel", New: func(Load) Op {
		c := make(chan struct{}, 1)
		return func(w *Worker) { c <- struct{}{}; w.Write(); <-c }
	}},
	{Name: "monitor.Mutex", Peer: "sync.Mutex", New: func(Load) Op {
		m := Alone[monitor.Mutex]()
		return func(w *Worker) { m.Lock(); w.Write(); m.Unlock() }
	}},
	{Name: "spin.Mutex", Peer: "sync.Mutex", New: func(Load) Op {
		m := Alone[spin.Mutex]()
		return func(w *Worker) { m.Lock(); w.Write(); m.Unlock() }
	}},
	{Name: "spin.TAS", Peer: "sync.Mutex", New: func(Load) Op {
		m := Alone[spin.TAS]()
		return func(w *Worker) { m.Lock(); w.Write(); m.Unlock() }
	}},
	{Name: "Monitor.Do", Peer: "sync.Mutex", New: func(Load) Op {
		m := Alone[monitor.Monitor[struct{}]]()
		return func(w *Worker) { m.Do(func(*struct{}) { w.Write() }) }
	}},
	{Name: "ticket.Mutex", Peer: "channel", New: func(Load) Op {
		m := Alone[ticket.Mutex]()
		return func(w *Worker) { m.Lock(); w.Write(); m.Unlock() }
	}},
	{Name: "semaphore.Binary", Peer: "channel", New: func(Load) Op {
		s := Alone[semaphore.Binary]()
		s.Signal()
		return func(w *Worker) { s.Wait(); w.Write(); s.Signal() }
	}},
	{Name: "spin.Burns", Peer: "channel", Limit: mostSpinners, New: func(load Load) Op {
		m := spin.NewBurns(load.Goroutines)
		return func(w *Worker) { m.Lock(w.ID); w.Write(); m.Unlock(w.ID) }
	}},
	{Name: "peterson.Mutex", Peer: "channel", Limit: 2, New: func(Load) Op {
		m := Alone[peterson.Mutex]()
		return func(w *Worker) { m.Lock(w.ID); w.Write(); m.Unlock(w.ID) }
	}},
	{Name: "peterson.Tournament", Peer: "channel", Limit: mostSpinners, New: func(load Load) Op {
		m := peterson.NewTournament(load.Goroutines)
		return func(w *Worker) { m.Lock(w.ID); w.Write(); m.Unlock(w.ID) }
	}},
	{Name: "bakery.Mutex", Peer: "channel", Limit: mostSpinners, New: func(load Load) Op {
		m := bakery.New(load.Goroutines)
		return func(w *Worker) { m.Lock(w.ID); w.Write(); m.Unlock(w.ID) }
	}},
}}

// mostSpinners limits the goroutines at the fair locks that never park. Each hand-off there has to
// wait until the scheduler has gone round all the spinning goroutines.
const mostSpinners = 64
