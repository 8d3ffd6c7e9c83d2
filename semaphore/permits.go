package semaphore

import (
	"context"
	"math"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/waitq"
)

// permits is the guard-and-queue semaphore under Counting and Binary.
type permits struct {
	// value is the permits on hand or, below zero, minus the length of the
	// queue. It goes below zero, and changes there, only under the guard.
	value   atomic.Int64
	transit waitq.Transit
	luck    backoff.Luck
	guard   waitq.Guard
	queue   waitq.Queue[struct{}] // under guard
}

var permitWaiters waitq.Pool[struct{}]

func (p *permits) tryWait() bool {
	for {
		v := p.value.Load()
		if v <= 0 {
			return false
		}
		if p.value.CompareAndSwap(v, v-1) {
			return true
		}
		backoff.Collided()
	}
}

// A taker tries to take one of the v permits that were just seen. Unless they have
// gone meanwhile it decides the wait, which fails if ctx ended before the permit
// that it would get was signalled.
type taker func(p *permits, ctx context.Context, v int64) (decided bool, err error)

func (p *permits) wait(ctx context.Context, take taker) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	lobby := backoff.Lobby{Luck: &p.luck}
	for {
		switch v := p.value.Load(); {
		case v > 0:
			if decided, err := take(p, ctx, v); decided {
				return err
			}
			backoff.Collided()
		case !lobby.Stay(p.transit.Any(), v < 0):
			if parked, err := p.park(ctx); parked {
				return err
			}
		}
	}
}

// takeThenCheck is the taker for signals that all count, so that a permit can be
// given back. In the one case where it cannot, the wait keeps it.
func (p *permits) takeThenCheck(ctx context.Context, v int64) (decided bool, err error) {
	if !p.value.CompareAndSwap(v, v-1) {
		return false, nil
	}
	if err := ctx.Err(); err != nil && p.signal(math.MaxInt) {
		return true, err
	}
	return true, nil
}

// pinThenCheck is the taker for signals that merge. A permit given back could
// outlive one that it should have merged with, so the value is instead held below
// zero, where only the guard's holder may change it.
func (p *permits) pinThenCheck(ctx context.Context, v int64) (decided bool, err error) {
	done := ctx.Done()
	if done == nil {
		return p.value.CompareAndSwap(v, v-1), nil
	}
	p.guard.Lock()
	if !p.value.CompareAndSwap(v, -1) {
		p.guard.Unlock()
		return false, nil
	}
	ended := atomic.Closed(done)
	if !ended {
		v--
	}
	p.value.Store(v)
	p.guard.Unlock()
	if ended {
		return true, ctx.Err()
	}
	return true, nil
}

// park waits in the queue, unless a permit has turned up.
func (p *permits) park(ctx context.Context) (parked bool, err error) {
	w := permitWaiters.Get(ctx.Done())
	defer permitWaiters.Put(w)
	p.guard.Lock()
	if v := p.value.Load(); v > 0 || !p.value.CompareAndSwap(v, v-1) {
		p.guard.Unlock()
		return false, nil
	}
	p.queue.PushBack(w)
	err = w.Wait(ctx, &p.guard, func() {
		p.queue.Remove(w)
		p.value.Add(1)
		p.guard.Unlock()
	})
	if err == nil {
		p.transit.Arrive()
	}
	return true, err
}

// signal serves the first waiter or keeps the permit. It reports false, and
// changes nothing, if limit permits are on hand already.
func (p *permits) signal(limit int64) bool {
	for {
		switch v := p.value.Load(); {
		case v < 0:
			if p.serveFirst() {
				return true
			}
		case v == limit:
			// Rewriting the value makes even this signal synchronize with the
			// wait that takes the permit.
			if p.value.CompareAndSwap(v, v) {
				return false
			}
		case p.value.CompareAndSwap(v, v+1):
			return true
		default:
			backoff.Collided()
		}
	}
}

// serveFirst dismisses the first waiter, and reports whether it took the permit.
//
// A cancelled waiter is passed over here. Were it to take the permit and signal
// it back later, a Binary could let two waits through for signals that should
// have merged.
func (p *permits) serveFirst() (served bool) {
	p.guard.Lock()
	if p.queue.Empty() {
		p.guard.Unlock()
		return false
	}
	w := p.queue.Pop()
	verdict := waitq.ErrAbandoned
	if !w.Abandoned() {
		verdict = nil
		p.transit.Depart(1)
	}
	p.value.Add(1)
	p.guard.Unlock()
	w.Wake(verdict)
	return verdict == nil
}
