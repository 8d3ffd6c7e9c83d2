//go:build !model

package workload

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestStencilGivesTheSameResultOnAnyNumberOfGoroutines(t *testing.T) {
	const cells, steps = 101, 200
	compute := func(goroutines int, wait barrierWait) [2][]float64 {
		r := newRod(cells, goroutines)
		subject := Subject{New: func(Load) Op { return r.op(wait) }}
		_, err := Stencil.Prepare(subject, Load{Goroutines: goroutines}, steps, false).Run()
		require.NoError(t, err)
		return r.grids
	}
	want := compute(1, newBarrier(1))
	require.NotEqual(t, newRod(cells, 1).grids, want)
	for _, makeBarrier := range []func(int) barrierWait{newChannelBarrier, newBarrier, newPhaser} {
		for _, goroutines := range []int{2, 3} {
			assert.Equal(t, want, compute(goroutines, makeBarrier(goroutines)))
		}
	}
}
