//go:build model

package semaphore

import (
	"context"
	"errors"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

// A pool is a Weighted together with an independent record of the weight held, against which each
// acquisition is checked.
type pool struct {
	*Weighted

	held    int64
	largest int64 // the largest size so far
}

func pooled(size int64, script func(*pool), opts ...Option) func() {
	return func() {
		p := &pool{Weighted: NewWeighted(size, opts...), largest: size}
		script(p)
		model.Join()
		model.Assert(p.idle(), "the semaphore is not idle at the end")
	}
}

func (p *pool) took(n int64) {
	p.held += n
	model.Assert(p.held <= p.largest, "more is held than the size")
}

func (p *pool) hold(n int64) {
	model.Assert(p.TryAcquire(n), "a try fails on an idle semaphore")
	p.took(n)
}

func (p *pool) release(n int64) {
	model.Step("use")
	p.held -= n
	p.Release(n)
}

func (p *pool) resize(size int64) {
	p.largest = max(p.largest, size)
	p.Resize(size)
}

func (p *pool) use(ctx context.Context, n int64) error {
	err := p.Acquire(ctx, n)
	if err == nil {
		p.took(n)
		p.release(n)
	}
	return err
}

// user starts a task that must be served, or fail with one of the given errors.
func (p *pool) user(name string, n int64, allowed ...error) *model.Task {
	return model.Go(name, func() {
		err := p.use(context.Background(), n)
		model.Assert(err == nil || errors.Is(errors.Join(allowed...), err), "an acquire failed for no reason")
	})
}

func (p *pool) cancellable(name string, n int64) {
	ctx := model.Doomed()
	model.Go(name, func() { locktest.Served(ctx, p.use(ctx, n)) })
}

func TestWeightsAreConserved(t *testing.T) {
	model.Check(t, 2, pooled(3, func(p *pool) {
		p.user("A", 2)
		p.user("B", 1)
		p.user("C", 3)
	}))
}

func TestCancelledHeadLetsThoseBehindThrough(t *testing.T) {
	model.Check(t, 2, pooled(2, func(p *pool) {
		p.hold(1)
		p.cancellable("A", 2)
		p.user("B", 1)
		model.Join()
		p.release(1)
	}))
}

func TestSmallRequestWaitsBehindALargeOne(t *testing.T) {
	model.Check(t, 2, pooled(2, func(p *pool) {
		p.hold(1)
		served := false
		model.Await(model.Go("A", func() {
			served = p.Acquire(context.Background(), 2) == nil
			p.Release(2)
		}).Waited)
		model.Go("B", func() {
			if !p.TryAcquire(1) {
				_ = p.Acquire(context.Background(), 1)
			}
			model.Assert(served, "a small request overtook a large one")
			p.Release(1)
		})
		p.release(1)
	}))
}

func TestPartialReleasesAddUp(t *testing.T) {
	model.Check(t, 2, pooled(2, func(p *pool) {
		p.hold(2)
		p.user("A", 2)
		model.Go("B", func() { p.release(1) })
		p.release(1)
	}))
}

func TestGrowingAdmitsWaiters(t *testing.T) {
	for name, size := range map[string]int64{"packed": 3, "wide": maxPacked + 1} {
		t.Run(name, func(t *testing.T) {
			model.Check(t, 2, pooled(1, func(p *pool) {
				p.hold(1)
				p.user("A", 1)
				p.cancellable("B", 2)
				p.resize(size)
				model.Join()
				p.release(1)
			}))
		})
	}
}

func TestShrinkingRacesUsers(t *testing.T) {
	model.Check(t, 2, pooled(2, func(p *pool) {
		p.hold(1)
		large, small := p.user("A", 2), p.user("B", 1)
		p.resize(1)
		p.release(1)
		model.Await(small.Done) // the request made oversize blocks nobody
		model.Assert(!large.Done(), "a request above the size was served")
		p.resize(2)
	}))
}

func TestShrinkingRejectsOversize(t *testing.T) {
	model.Check(t, 2, pooled(2, func(p *pool) {
		p.user("A", 2, ErrOversize)
		p.user("B", 1)
		p.resize(1)
	}, RejectOversize()))
}

func TestCloseRacesUsers(t *testing.T) {
	model.Check(t, 2, pooled(1, func(p *pool) {
		p.hold(1)
		ctx := model.Doomed()
		model.Go("A", func() {
			err := p.use(ctx, 1)
			model.Assert(errors.Is(err, ErrClosed) || !locktest.Served(ctx, err), "served after Close")
		})
		p.user("B", 2, ErrClosed)
		p.Close()
		p.release(1)
		model.Assert(!p.TryAcquire(1), "a try succeeds after Close")
	}))
}

func TestCloseRacesARelease(t *testing.T) {
	model.Check(t, 2, pooled(1, func(p *pool) {
		p.user("A", 1, ErrClosed)
		p.user("B", 1, ErrClosed)
		p.Close()
	}))
}

func TestStatsAreOneSnapshotWithinMaxWaiters(t *testing.T) {
	model.Check(t, 2, pooled(1, func(p *pool) {
		p.hold(1)
		p.user("A", 1, ErrQueueFull)
		p.user("B", 1, ErrQueueFull)
		inspect := func() {
			s := p.Stats()
			model.Assert(s.Size == 1 && s.Waiters <= 1 && s.Held <= 1, "the snapshot is out of bounds")
			model.Assert(s.Held == 1 || s.Waiters == 0, "somebody waits for a free semaphore")
		}
		inspect()
		p.release(1)
		inspect()
	}, MaxWaiters(1)))
}

func TestWeightedUnderRandomSchedules(t *testing.T) {
	model.CheckRandom(t, 100_000, pooled(3, func(p *pool) {
		p.user("A", 1)
		p.cancellable("B", 3)
		p.user("C", 2)
		p.cancellable("D", 2)
		p.user("E", 4)
		p.resize(1)
		p.resize(4)
	}))
}
