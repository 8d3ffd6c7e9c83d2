package monitor

import (
	"context"
	"errors"
	"time"
	"unsafe"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/sys/race"
)

// How a barging Monitor works.
//
// It searches its queue as a strict one does. But it does not hand the lock to the waiter that it
// finds. It frees the lock, and wakes that waiter as the successor, as a Mutex would. The successor
// keeps its place in the queue, competes with newcomers for the lock, and tests its predicate again.
//
// While there is a successor, goroutines that leave do not search. No wake-up is lost by that,
// because the successor ends its role in only two ways, and a search of the whole queue follows
// both. Either it takes the lock, and searches when it lets go. Or it finds the lock held and parks
// again, and then the holder searches.
//
// Each release that frees the lock past a successor counts a pass. The count lasts until a waiter
// is served, or a search finds that no waiter can go on. It is not reset when a successor finds its
// predicate false, or else two such waiters could take turns for ever ahead of a third. Once the
// count or the time is used up, the lock is reserved for the successor if there is one, and the
// next search hands the lock off as in a strict monitor.

// bargingPatience is for how long newcomers may pass the waiters. It is longer than that of a
// Mutex, because a successor often finds its predicate false, and a hand-off then stops every
// running goroutine for nothing. It is the time after which sync.Mutex stops barging.
const bargingPatience = time.Millisecond

// errCompete is the result of a wait that ends with the waiter as the successor.
var errCompete = errors.New("monitor: woken to compete for the lock")

// bargingPace says how to go on spinning for a lock that is not available in state s.
func bargingPace(s uint64) backoff.Pace {
	switch {
	case s == waitq.QueueLocked:
		return backoff.Watch
	case s&handedOff != 0:
		return backoff.Park
	}
	return backoff.Contend
}

// wakeSuccessor ends a search that has found w.
//
//go:norace
func (h *search) wakeSuccessor(w *waiter) {
	passes, allowed := countPass(h.passes, bargingPatience)
	if !allowed || w.Data.fault != nil {
		h.handTo(w)
		return
	}
	w.Claim()
	h.finish(awake|passes, queued)
	w.Wake(errCompete)
}

// tryLeaveToSuccessor releases the lock without the queue lock, if the state is still s and there
// is a successor. It reports whether it did.
func (l *monitorLock) tryLeaveToSuccessor(s uint64) bool {
	if !held(s) || s&awake == 0 {
		return false
	}
	next, _ := leaveToSuccessor(s, bargingPatience)
	return l.state.CompareAndSwap(s, next)
}

// waitBarging is the rest of lock, once the caller is in the queue as w.
//
//go:norace
func (l *monitorLock) waitBarging(ctx context.Context, w *waiter, value unsafe.Pointer) error {
	for {
		err := w.Wait(ctx, func() bool { return l.cancelWait(w) })
		if err != errCompete { //nolint:errorlint // never wrapped
			l.finishWait(w, err == nil, value)
			return err
		}
		if !l.compete(w) {
			continue
		}
		race.Acquire(w) // orders the caller after those who ran its predicate; see evaluate
		l.acquired(true)
		holds, err := l.check(ctx, w.Data.ready, value, w)
		if holds {
			l.removeSuccessor(w, true)
		}
		if holds || err != nil {
			return err
		}
		race.Release(w)
		l.releaseToWait(w, value, l.keepPlace)
	}
}

// compete takes the lock for the successor w, and reports whether it did. If it did not, w is an
// ordinary waiter again, in its old place.
func (l *monitorLock) compete(w *waiter) (taken bool) {
	const successorBits = awake | handedOff
	taken = backoff.Spin(func() backoff.Pace {
		s := l.state.Load()
		if s == waitq.QueueLocked || held(s) {
			return bargingPace(s)
		}
		return backoff.WonOr(l.state.CompareAndSwap(s, s&^successorBits|locked), backoff.Watch)
	})
	if taken {
		return true
	}
	s := l.state.Lock()
	if taken = !held(s); !taken {
		w.Unclaim()
	}
	l.state.Unlock(s&^successorBits | locked)
	return taken
}

// keepPlace is the enqueue function of releaseToWait for a successor, which never left the queue.
//
//go:norace
func (l *monitorLock) keepPlace(w *waiter, _ uint64) (firstToTest *waiter) {
	w.Data.tested = true
	w.Unclaim()
	return l.queue.Front()
}

// removeSuccessor takes w, which holds the lock, out of the queue and recycles it. That is progress
// for the waiters behind it, so the pass record starts afresh. served is false if the context of w
// has ended.
//
//go:norace
func (l *monitorLock) removeSuccessor(w *waiter, served bool) {
	l.state.Lock()
	l.queue.Remove(w)
	l.state.Unlock(locked | queued) // on an empty queue, the release clears queued
	w.Data.wait.End(served)
	monitorWaiters.Put(w)
}
