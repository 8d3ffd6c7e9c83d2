//go:build !model

package locktest

import (
	"context"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

// The tests here put a lock under load: many waiters, or many cancellations.

func (s Subject) storm(t *testing.T) {
	const n = 8
	l, inside := s.fresh(t, n), 0
	Storm(t, n, func(ctx context.Context, w Worker) error {
		return visit(ctx, l, w.ID, func() {
			inside++
			w.Nap()
			assert.Equal(t, 1, inside)
			inside--
		})
	})
}

// countdownContext is a context that ends once its Err has been called a given number of times.
type countdownContext struct {
	context.Context

	checks int
}

func (c *countdownContext) Err() error {
	if c.checks--; c.checks < 0 {
		return context.DeadlineExceeded
	}
	return nil
}

// spinningStorm is storm for a lock that spins. It uses no deadlines, because a bubble's clock
// stands still while a goroutine spins. To make sure that waits are cancelled, half of the
// holders keep the lock until one has been.
func (s Subject) spinningStorm(t *testing.T) {
	n, enough := s.fit(5), int64(Scale(500))
	l, inside := s.fresh(t, n), 0
	var served, cancelled atomic.Int64
	Together(n, func(id int) {
		random := rand.New(rand.NewPCG(1965, uint64(id)))
		for served.Load() < enough || cancelled.Load() < enough {
			err := visit(&countdownContext{Context: t.Context(), checks: 3 + random.IntN(40)}, l, id, func() {
				inside++
				seen := cancelled.Load()
				for stay := random.IntN(2) == 0; stay && seen < enough && cancelled.Load() == seen; {
					runtime.Gosched()
				}
				assert.Equal(t, 1, inside)
				inside--
				served.Add(1)
			})
			if err != nil {
				cancelled.Add(1)
				runtime.Gosched()
			}
		}
	})
}

func (s Subject) bubbles(t *testing.T) {
	l := s.fresh(t, 3)
	InAndOutOfBubbles(t, func(nap time.Duration) {
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		l.Lock(0)
		Together(3, func(id int) {
			switch id {
			case 0:
				time.Sleep(nap)
			case 1:
				l.Lock(id)
			case 2:
				assert.NoError(t, l.LockContext(ctx, id))
			}
			l.Unlock(id)
		})
	})
}

// longQueue cancels every other waiter of a long queue, and serves the rest.
func (s Subject) longQueue(t *testing.T) {
	n := Many()
	l := s.fresh(t, n+1)
	doomed, cancel := context.WithCancel(t.Context())
	var served []int
	l.Lock(n)
	for id := range n {
		ctx := [...]context.Context{context.Background(), doomed}[id%2]
		go func() { _ = visit(ctx, l, id, func() { served = append(served, id) }) }()
		synctest.Wait()
	}
	cancel()
	synctest.Wait()
	l.Unlock(n)
	synctest.Wait()
	assert.Len(t, served, n/2)
	assert.True(t, slices.IsSorted(served), "parked waiters were served out of order")
}

func (s Subject) cancelledWaitsLeaveNoMemory(t *testing.T) {
	l := s.fresh(t, 2)
	l.Lock(0)
	LeavesNoMemory(t, func(ctx context.Context) error { return l.LockContext(ctx, 1) })
	l.Unlock(0)
}
