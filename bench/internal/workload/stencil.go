package workload

import "context"

// Stencil is a real computation in lock step: heat spreading along a rod of Objects cells. In each
// time step, every cell's temperature is computed from its own and its two neighbours' in the step
// before. Each goroutine computes one stretch of the rod, and then waits for the others at a
// barrier. An operation is one time step of the whole rod.
var Stencil = Family{Name: "stencil", Stride: oneRound, Subjects: []Subject{
	stencilOn("channel", "", newChannelBarrier),
	stencilOn("barrier.Barrier", "channel", newBarrier),
	stencilOn("barrier.Phaser", "channel", newPhaser),
}}

// SerialStencil is the same computation with no barrier. Its load must have one goroutine.
var SerialStencil = stencilOn("one goroutine", "", func(int) barrierWait {
	return func(context.Context) error { return nil }
})

// StencilSizes are the lengths of rod to measure. A time step takes one goroutine from about
// 1 µs to about 100 µs.
var StencilSizes = []int{1_000, 4_000, 20_000, 100_000}

// StencilLoad returns the load for a rod of the given length, with a goroutine for each core.
func StencilLoad(cells int) Load { return Load{Goroutines: partyPerCore(), Objects: cells} }

func stencilOn(name, peer string, makeBarrier func(parties int) barrierWait) Subject {
	return Subject{Name: name, Peer: peer, New: func(load Load) Op {
		return newRod(load.Objects, load.Goroutines).op(makeBarrier(load.Goroutines))
	}}
}

// A rod holds the temperatures of two time steps. The steps with even numbers read grids[0] and
// write grids[1], and the others do the reverse. Each grid has an extra cell at either end, whose
// temperature is fixed.
type rod struct {
	grids [2][]float64
	steps []*int // for each goroutine, how many steps it has computed
}

func newRod(cells, goroutines int) *rod {
	r := new(rod)
	for i := range r.grids {
		r.grids[i] = make([]float64, cells+2)
		for cell := range r.grids[i] {
			// No cell starts at 0, because the heat that reached it would at first be so small a
			// number that the processor computes with it far more slowly.
			r.grids[i][cell] = float64(20 + cell%17)
		}
	}
	for range goroutines {
		r.steps = append(r.steps, Alone[int]())
	}
	return r
}

// op returns the Op that computes the worker's stretch of the next time step, and then calls wait.
func (r *rod) op(wait barrierWait) Op {
	cells, goroutines := len(r.grids[0])-2, len(r.steps)
	return func(w *Worker) {
		step := r.steps[w.ID]
		from, to := cells*w.ID/goroutines, cells*(w.ID+1)/goroutines
		diffuse(r.grids[1-*step%2][from+1:to+1], r.grids[*step%2][from:to+2])
		*step++
		_ = wait(w.Ctx)
		w.Pass()
	}
}

// diffuse computes next from last, which has one more cell at either end.
func diffuse(next, last []float64) {
	left, middle, right := last[:len(next)], last[1:][:len(next)], last[2:][:len(next)]
	for i := range next {
		next[i] = 0.25*left[i] + 0.5*middle[i] + 0.25*right[i]
	}
}
