package semaphore

import (
	"context"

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

func (p *permits) wait(ctx context.Context) error {
	var lobby backoff.Lobby
	for {
		// The context is read after the value, so that a permit released after
		// the context ended is not one that we go on to take.
		v := p.value.Load()
		if err := ctx.Err(); err != nil {
			return err
		}
		switch {
		case v > 0:
			if p.value.CompareAndSwap(v, v-1) {
				return nil
			}
			backoff.Collided()
		case !lobby.Stay(p.transit.Any(), v < 0):
			if parked, err := p.park(ctx); parked {
				return err
			}
		}
	}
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
