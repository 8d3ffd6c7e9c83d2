//go:build !model

package semaphore

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestPermitsAreConservedInAStorm(t *testing.T) {
	locktest.AtEachProcs(t, func(t *testing.T) {
		const largest = 8
		s := NewWeighted(largest)
		var held atomic.Int64
		locktest.Storm(t, 12, func(ctx context.Context, w locktest.Worker) error {
			if w.IntN(10) == 0 {
				s.Resize(w.Int64N(largest + 1))
			}
			n := w.Int64N(5)
			return s.Do(ctx, n, func() error {
				assert.LessOrEqual(t, held.Add(n), int64(largest))
				assert.GreaterOrEqual(t, s.Stats().Held, n)
				w.Nap()
				held.Add(-n)
				return nil
			})
		})
		assert.True(t, s.idle())
		s.Resize(largest)
		assert.True(t, s.TryAcquire(largest))
	})
}

// An oracle is the simplest sequential program that does what a Weighted promises. Each time it
// decides the outcome of a call, it checks that the real call had the same outcome.
type oracle struct {
	rules

	size, held int64
	closed     bool
	queue      []pending
}

type pending struct {
	weight int64
	call   *locktest.Call
}

// first returns the index of the oldest request that is within the size, or -1.
func (o *oracle) first() int {
	return slices.IndexFunc(o.queue, func(p pending) bool { return p.weight <= o.size })
}

func (o *oracle) try(n int64) bool {
	if o.closed || o.first() >= 0 || o.held+n > o.size {
		return false
	}
	o.held += n
	return true
}

func (o *oracle) arrive(p pending) {
	switch {
	case o.try(p.weight):
		p.call.Succeeds()
	case o.closed:
		p.call.Fails(ErrClosed)
	case o.rejectOversize && p.weight > o.size:
		p.call.Fails(ErrOversize)
	case o.limitWaiters && len(o.queue) == o.maxWaiters:
		p.call.Fails(ErrQueueFull)
	default:
		o.queue = append(o.queue, p)
	}
}

func (o *oracle) settle() {
	o.queue = slices.DeleteFunc(o.queue, func(p pending) bool {
		switch {
		case o.closed:
			p.call.Fails(ErrClosed)
		case o.rejectOversize && p.weight > o.size:
			p.call.Fails(ErrOversize)
		default:
			return false
		}
		return true
	})
	for i := o.first(); i >= 0 && o.held+o.queue[i].weight <= o.size; i = o.first() {
		o.held += o.queue[i].weight
		o.queue[i].call.Succeeds()
		o.queue = slices.Delete(o.queue, i, i+1)
	}
	for _, p := range o.queue {
		p.call.Waits()
	}
}

func TestWeightedAgreesWithItsOracle(t *testing.T) {
	for seed := range uint64(locktest.Scale(200)) {
		synctest.Test(t, func(t *testing.T) { playAgainstOracle(t, seed) })
	}
}

func playAgainstOracle(t *testing.T, seed uint64) {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 0))
	// With the larger unit, some sizes can be packed into the state word and some cannot.
	unit := []int64{1, 1 << 30}[seed%2]
	opts := [][]Option{nil, {RejectOversize()}, {MaxWaiters(random.IntN(4))}}[seed%3]
	s, o := NewWeighted(4*unit, opts...), &oracle{size: 4 * unit}
	for _, opt := range opts {
		opt(&o.rules)
	}
	for step := range 100 {
		n := unit * random.Int64N(7)
		switch op := random.IntN(100); {
		case op < 40:
			o.arrive(pending{n, startAcquire(t, s, n)})
		case op < 50:
			require.Equal(t, o.try(n), s.TryAcquire(n), "seed %d, step %d", seed, step)
		case op < 75:
			n = min(n, o.held)
			s.Release(n)
			o.held -= n
		case op < 87 && len(o.queue) > 0:
			i := random.IntN(len(o.queue))
			o.queue[i].call.IsCancelled()
			o.queue = slices.Delete(o.queue, i, i+1)
		case op < 99:
			s.Resize(n)
			o.size = n
		case step > 50:
			s.Close()
			o.closed = true
		}
		o.settle()
		require.Equal(t, Stats{o.size, o.held, len(o.queue)}, s.Stats(), "seed %d, step %d", seed, step)
	}
}
