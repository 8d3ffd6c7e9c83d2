package monitor

import (
	"context"
	"unsafe"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/internal/sys/race"
)

// monitorLock is the lock of a Monitor. Those who wait for the lock and those who wait
// for a predicate share one queue, and only the holder ever wakes anyone.
//
// While the lock is free, every queued waiter has a predicate that is false. So a
// newcomer may take it without passing anybody who could have.
type monitorLock struct {
	hook  hook.Lock
	state waitq.State
	queue waitq.Queue[request] // under the guard
}

// The state word has locked, queued and this hint. Either of the last two may stay set for
// too long, at most until the lock is next freed.
const contended = awake // someone has queued since the last unlock looked

type request struct {
	ready   predicate // nil for a waiter that needs only the lock
	refused bool      // ready has been found false at least once
	wait    hook.Wait // for the lock, which ends when ready is first tested
	fault   func()    // repeats, on the waiter's own goroutine, how ready blew up
}

type waiter = waitq.Waiter[request]

var monitorWaiters waitq.Pool[request]

// lock returns once the caller holds the lock and ready, if not nil, is true of value.
func (l *monitorLock) lock(ctx context.Context, ready predicate, value unsafe.Pointer) error {
	w, err := l.arrive(ctx, ready, value)
	switch {
	case w == nil:
		return err
	case w.Cancellable():
		err = w.Wait(ctx, func() bool { return l.withdraw(w) })
	default:
		w.Sleep()
	}
	l.resume(w, err == nil, value)
	return err
}

// arrive gets the lock, fails, or returns the caller's place in the queue.
func (l *monitorLock) arrive(ctx context.Context, ready predicate, value unsafe.Pointer) (*waiter, error) {
	l.hook.Acquiring(hook.Exclusive)
	if err := machine.Err(ctx); err != nil {
		l.acquired(false)
		return nil, err
	}
	if pace := l.try(); pace != backoff.Won && !backoff.Of(l).Spin(pace, l.try) {
		wait := hook.Waiting(l)
		w := newWaiter(ctx, request{ready: ready, wait: wait})
		s := l.state.Lock()
		if s&locked != 0 {
			l.queue.PushBack(w)
			l.state.Unlock(s | queued | contended)
			return w, nil
		}
		l.state.Unlock(s | locked)
		wait.End(true)
		monitorWaiters.Put(w)
	}
	l.acquired(true)
	if holds, err := l.check(ctx, ready, value); holds || err != nil {
		return nil, err
	}
	w := newWaiter(ctx, request{ready: ready, refused: true})
	l.hook.Releasing(hook.Exclusive)
	l.queueHolder(w, value)
	hook.Released()
	l.hook.Reacquiring(hook.Exclusive)
	return w, nil
}

func (l *monitorLock) acquired(ok bool) {
	l.hook.Acquired(hook.Exclusive, ok)
	if ok {
		race.Acquire(&l.queue) // see evaluate
	}
}

func (l *monitorLock) try() backoff.Pace {
	switch s := l.state.Load(); {
	case s&locked == 0:
		return backoff.WonOr(l.state.CompareAndSwap(s, s|locked), backoff.LostRace)
	case s&contended == 0:
		return backoff.BackOff
	}
	return backoff.Park
}

//go:norace
func newWaiter(ctx context.Context, r request) *waiter {
	w := monitorWaiters.Get(ctx)
	if w.Data = r; r.ready != nil {
		race.Release(w) // see evaluate
	}
	return w
}

// check tests the predicate of a caller that found the lock free. It unlocks if that
// panics, or if the context ended, which it may have done just before the lock was freed.
func (l *monitorLock) check(ctx context.Context, ready predicate, value unsafe.Pointer) (holds bool, err error) {
	tested := false
	defer func() {
		if !tested {
			l.release(value, false)
		}
	}()
	if err := machine.Err(ctx); err != nil {
		return false, err
	}
	holds = ready == nil || ready.holds(value)
	tested = true
	return holds, nil
}

// queueHolder queues the holder, whose predicate is false, and passes the lock on. It goes
// ahead of those who came while it held the lock. It has changed nothing, so only they need
// testing.
//
//go:norace
func (l *monitorLock) queueHolder(w *waiter, value unsafe.Pointer) {
	hook.Blame(l)
	l.state.Lock()
	ahead := l.queue.Back()
	for ahead != nil && !ahead.Data.refused {
		ahead = l.queue.Ahead(ahead)
	}
	if ahead == nil {
		l.queue.PushFront(w)
	} else {
		l.queue.PushBehind(ahead, w)
	}
	h := handOff{lock: l, value: value, own: w}
	h.from(l.queue.Behind(w))
}

// resume follows the wait of w, which was handed the lock if ok.
//
//go:norace
func (l *monitorLock) resume(w *waiter, ok bool, value unsafe.Pointer) {
	race.Acquire(w) // see evaluate
	w.Data.wait.End(ok)
	fault := w.Data.fault
	if ok && w.Data.ready == nil {
		backoff.Of(l).Resumed()
	}
	monitorWaiters.Put(w)
	l.acquired(ok)
	if fault != nil {
		l.unlock(value)
		fault()
	}
}

func (l *monitorLock) withdraw(w *waiter) bool {
	defer l.state.Unlock(l.state.Lock())
	return l.queue.Cancel(w)
}

func (l *monitorLock) unlock(value unsafe.Pointer) { l.release(value, true) }

// release hands the lock off, or frees it. A caller that is in the middle of a wait, which
// may be cancelled, must not stand aside.
func (l *monitorLock) release(value unsafe.Pointer, mayStandAside bool) {
	l.hook.Releasing(hook.Exclusive)
	if l.state.Load() != locked || !l.state.CompareAndSwap(locked, 0) {
		hook.Blame(l)
		if s := l.state.Lock(); s&locked == 0 {
			l.state.Unlock(s)
			panic(outsideMessage)
		}
		h := handOff{lock: l, value: value}
		if to := h.from(l.queue.Front()); mayStandAside {
			backoff.YieldAfterUnlock(l, to)
		}
	}
	hook.Released()
}

const outsideMessage = "monitor: wait on a Monitor's Cond outside the monitor"
