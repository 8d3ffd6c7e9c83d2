package monitor

import (
	"context"
	"unsafe"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/inline"
	"github.com/proberen/proberen/internal/waitq"
)

// room is the lock of a Monitor. Those who wait for the lock and those who wait
// for a predicate share one queue, and only the occupant ever wakes anyone.
//
// While the room is vacant, every queued waiter has a predicate that is false. So
// a newcomer may walk in without passing anybody who could have.
type room struct {
	state   atomic.Uint32
	transit waitq.Transit
	// reliance counts down the hand-overs since the last one to a predicate waiter. It is
	// a hint, which changes under the guard.
	reliance atomic.Uint32
	guard    waitq.Guard
	queue    waitq.Queue[visitor] // under guard
}

// The state word.
const (
	occupied = 1 << iota
	// The hints below are set under the guard, and are wrong only in staying set
	// for too long: at most until the room is next vacated.
	watched   // the queue is not empty, so an exit must look at it
	contended // someone has joined it since the last exit looked
)

type visitor struct {
	ready   predicate // nil for one that needs only the lock
	refused bool      // ready has been found false at least once
	fault   func()    // repeats, on the visitor's own goroutine, how ready blew up
}

type guest = waitq.Waiter[visitor]

var guests waitq.Pool[visitor]

// enter returns once the caller is the occupant and ready, if not nil, holds.
func (r *room) enter(ctx context.Context, ready predicate, value unsafe.Pointer) error {
	// Each stack frame that spans a sleep costs a mispredicted return.
	return inline.Get(func() error {
		w, err := r.arrive(ctx, ready, value)
		if w == nil {
			return err
		}
		if w.Cancellable() {
			return r.awaitOrWithdraw(ctx, w, value)
		}
		w.Sleep(&r.guard)
		r.moveIn(w, value)
		return nil
	})
}

func (r *room) awaitOrWithdraw(ctx context.Context, w *guest, value unsafe.Pointer) error {
	err := w.Wait(ctx, &r.guard, func() {
		r.queue.Remove(w)
		r.guard.Unlock()
	})
	if err != nil {
		guests.Put(w)
		return err
	}
	r.moveIn(w, value)
	return nil
}

// moveIn follows the wake-up of a waiter that was handed the room.
func (r *room) moveIn(w *guest, value unsafe.Pointer) {
	fault := w.Data.fault
	guests.Put(w)
	r.transit.Arrive()
	if fault != nil {
		r.leave(value)
		fault()
	}
}

// arrive gets in, fails, or returns the caller's place in the queue with the guard
// locked.
func (r *room) arrive(ctx context.Context, ready predicate, value unsafe.Pointer) (queued *guest, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	var lobby backoff.Lobby
	for {
		s := r.state.Load()
		if s&occupied == 0 {
			if !r.state.CompareAndSwap(s, s|occupied) {
				continue
			}
			// The context may have ended just before the room was vacated.
			if err := ctx.Err(); err != nil {
				r.leave(value)
				return nil, err
			}
			if ready == nil || r.testOwn(ready, value) {
				return nil, nil
			}
			return r.stepOut(ctx, ready, value), nil
		}
		if waking := r.transit.Any(); (!waking || r.mayYield(ready)) && lobby.Stay(waking, s&contended != 0) {
			continue
		}
		done := ctx.Done()
		r.guard.Lock()
		if s = r.state.Load(); s&occupied != 0 && r.state.CompareAndSwap(s, s|watched|contended) {
			w := guests.Get(done)
			w.Data.ready = ready
			r.queue.PushBack(w)
			return w, nil
		}
		r.guard.Unlock()
	}
}

// mayYield reports whether an arrival may yield to a woken waiter. A When gains nothing by
// that: it expects to sleep. Nor may anyone whom a When may be relying on, because one that
// yields falls behind every busy goroutine of the program, and the When would wait with it.
func (r *room) mayYield(ready predicate) bool { return ready == nil && r.reliance.Load() == 0 }

// testOwn tests the occupant's own predicate, and leaves if that panics.
func (r *room) testOwn(ready predicate, value unsafe.Pointer) bool {
	returned := false
	defer func() {
		if !returned {
			r.leave(value)
		}
	}()
	holds := ready.holds(value)
	returned = true
	return holds
}

// stepOut queues the occupant, whose predicate is false, and locks the guard. It has
// changed nothing, so only those who came while it was inside need testing.
func (r *room) stepOut(ctx context.Context, ready predicate, value unsafe.Pointer) *guest {
	w := guests.Get(ctx.Done())
	w.Data = visitor{ready: ready, refused: true}
	r.guard.Lock()
	r.queue.Insert(w, func(v *visitor) bool { return !v.refused })
	s := search{room: r, value: value, searcher: w}
	s.passOn(r.queue.Behind(w))
	// These few wake-ups are made under the guard, because we cannot drop it
	// until we are asleep.
	s.woken.Wake()
	return w
}

// leave passes the room on, or vacates it.
func (r *room) leave(value unsafe.Pointer) {
	if r.state.Load() != occupied || !r.state.CompareAndSwap(occupied, 0) {
		r.leaveSlow(value)
	}
}

func (r *room) leaveSlow(value unsafe.Pointer) {
	r.guard.Lock()
	s := search{room: r, value: value}
	s.passOn(r.queue.Front())
	r.guard.Unlock()
	s.woken.Wake()
}
