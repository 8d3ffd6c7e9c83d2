//go:build !model

package barrier

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// The clock of a bubble stands still while any of its goroutines spins, so a spin that waited
// for the clock would never end.
func TestSpinnerInABubbleParksAndLetsTimePass(t *testing.T) {
	locktest.AtEachProcs(t, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			p := spinningPhaser(2)
			for _, wait := range []func(context.Context) error{
				waitAt(spinningBarrier(2)),
				func(ctx context.Context) error { return p.Await(ctx, p.Arrive()) },
			} {
				began := time.Now()
				ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
				locktest.Exactly(t, context.DeadlineExceeded, wait(ctx))
				cancel()
				assert.Equal(t, time.Hour, time.Since(began))
			}
		})
	})
}

func TestSpinningStopsWhenTheWaiterParksAnyway(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, b := range []*Barrier{spinningBarrier(2), spinningBarrier(3), spinningBarrier(2, WithAction(func() error { return nil }))} {
			passes(fill(t, b))
			assert.False(t, spins(b.spinning))
		}
		p := spinningPhaser(1)
		parked := await(t, p, 0).Waits()
		p.Arrive()
		parked.Succeeds()
		assert.False(t, spins(p.spinning))
	})
}
