package workload

import (
	"context"
	"sync"

	"github.com/proberen/proberen/barrier"
)

// Barrier is the barriers. An operation is one round of all the goroutines.
var Barrier = Family{Name: "barrier", Stride: func(int) int { return 1 }, Subjects: []Subject{
	{Name: "sync.Cond", New: func(load Load) Op {
		b := Alone[condBarrier]()
		b.parties, b.passed.L = load.Goroutines, &b.mutex
		return func(w *Worker) { b.wait(); w.Pass() }
	}},
	{Name: "barrier.Barrier", Peer: "sync.Cond", New: func(load Load) Op {
		b := barrier.New(load.Goroutines)
		return func(w *Worker) { _, _ = b.Wait(context.Background()); w.Pass() }
	}},
	{Name: "barrier.Phaser", Peer: "sync.Cond", New: func(load Load) Op {
		p := barrier.NewPhaser(load.Goroutines)
		return func(w *Worker) { _ = p.Await(context.Background(), p.Arrive()); w.Pass() }
	}},
	{Name: "barrier.TwoPhase", Peer: "sync.Cond", New: func(load Load) Op {
		b := barrier.NewTwoPhase(load.Goroutines)
		return func(w *Worker) { _ = b.Wait(context.Background()); w.Pass() }
	}},
}}

// condBarrier is the barrier that one writes with the standard library.
type condBarrier struct {
	mutex                        sync.Mutex
	passed                       sync.Cond
	parties, arrived, generation int
}

func (b *condBarrier) wait() {
	b.mutex.Lock()
	if b.arrived++; b.arrived == b.parties {
		b.arrived = 0
		b.generation++
		b.passed.Broadcast()
	} else {
		for mine := b.generation; mine == b.generation; {
			b.passed.Wait()
		}
	}
	b.mutex.Unlock()
}
