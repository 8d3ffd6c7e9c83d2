//go:build model

package semaphore

import (
	"context"
	"slices"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

// weights is the part of a Weighted that one key of a Keyed also has.
type weights interface {
	Acquire(ctx context.Context, n int64) error
	Release(n int64)
}

func forWeightedAndKeyed(t *testing.T, size int64, test func(t *testing.T, fresh func() weights)) {
	t.Helper()
	t.Run("Weighted", func(t *testing.T) { test(t, func() weights { return NewWeighted(size) }) })
	t.Run("Keyed", func(t *testing.T) { test(t, func() weights { return OneKey{NewKeyed[string](size)} }) })
}

func sectionOf(s weights, n int64) locktest.Section {
	return func(inside func()) {
		model.Assert(s.Acquire(context.Background(), n) == nil, "an acquire failed for no reason")
		inside()
		s.Release(n)
	}
}

func TestBatchOfWaitersIsNoConvoy(t *testing.T) {
	forWeightedAndKeyed(t, locktest.Batch, func(t *testing.T, fresh func() weights) {
		locktest.RunBatch(t, func() (_, _ locktest.Section) {
			s := fresh()
			return sectionOf(s, locktest.Batch), sectionOf(s, 1)
		})
	})
}

// The waiters here are admitted by a release each, but none of them has passed its permit on by
// the time that the first releases.
func TestWaitersThatStillHoldTheirPermitsAreNoConvoy(t *testing.T) {
	const size = locktest.Batch
	forWeightedAndKeyed(t, size, func(t *testing.T, fresh func() weights) {
		model.CheckOnce(t, func() {
			s, inside := fresh(), 0
			model.Assert(s.Acquire(context.Background(), size) == nil, "an acquire failed for no reason")
			tasks := []*model.Task{model.Self()}
			for range size + 3 {
				tasks = append(tasks, model.Go("waiter", func() {
					sectionOf(s, 1)(func() {
						inside++
						model.Await(func() bool { return inside >= size })
					})
				}))
			}
			model.Settle()
			for range size {
				s.Release(1)
			}
			model.Join()
			model.Assert(!slices.ContainsFunc(tasks, (*model.Task).Yielded), "a task yielded outside a convoy")
		})
	})
}
