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

// impatientContext ends after it has been looked at so many times.
type impatientContext struct {
	context.Context

	looks int
}

func (c *impatientContext) Err() error {
	if c.looks--; c.looks < 0 {
		return context.DeadlineExceeded
	}
	return nil
}

// spinningStorm does without a clock, which spinners would stop. A holder stays
// until somebody has given up, as often as not.
func (s Subject) spinningStorm(t *testing.T) {
	n, enough := s.fit(5), int64(Scale(500))
	l, inside := s.fresh(t, n), 0
	var served, gaveUp atomic.Int64
	Together(n, func(id int) {
		random := rand.New(rand.NewPCG(1965, uint64(id)))
		for served.Load() < enough || gaveUp.Load() < enough {
			err := visit(&impatientContext{Context: t.Context(), looks: 3 + random.IntN(40)}, l, id, func() {
				inside++
				seen := gaveUp.Load()
				for stay := random.IntN(2) == 0; stay && seen < enough && gaveUp.Load() == seen; {
					runtime.Gosched()
				}
				assert.Equal(t, 1, inside)
				inside--
				served.Add(1)
			})
			if err != nil {
				gaveUp.Add(1)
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

func (s Subject) abandonedWaits(t *testing.T) {
	l := s.fresh(t, 2)
	l.Lock(0)
	LeavesNoMemory(t, func(ctx context.Context) error { return l.LockContext(ctx, 1) })
	l.Unlock(0)
}
