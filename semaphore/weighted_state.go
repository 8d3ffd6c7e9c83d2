package semaphore

import "github.com/proberen/proberen/internal/engine/waitq"

// slowState is a Weighted as a sequential program: who holds what, and who is next.
type slowState struct {
	size, held      int64
	closed          bool
	waiterCancelled bool // a waiter has, since the last release; see hook.Blame

	// Requests above the size wait apart, where they hold nobody up and cost a
	// release nothing. Each queue is in order of arrival.
	fitting, oversize waitq.Queue[request]
	waiters           int // in both queues
	arrivals          uint64
}

type request struct {
	weight  int64
	arrival uint64
}

type (
	waiter  = waitq.Waiter[request]
	wakeups = waitq.Batch[request]
)

var requests waitq.Pool[request]

// open reports whether a newcomer may take what is free.
//
//go:norace
func (l *slowState) open() bool { return !l.closed && l.fitting.Empty() }

// fits subtracts, because held+n could overflow.
//
//go:norace
func (l *slowState) fits(n int64) bool { return n <= l.size-l.held }

//go:norace
func (l *slowState) take(n int64) bool {
	if !l.open() || !l.fits(n) {
		return false
	}
	l.held += n
	return true
}

// decide grants or refuses a new request, unless it has to wait.
//
//go:norace
func (l *slowState) decide(n int64, r *rules) (decided bool, err error) {
	switch {
	case l.take(n):
		return true, nil
	case l.closed:
		return true, ErrClosed
	case r.rejectOversize && n > l.size:
		return true, ErrOversize
	case r.limitWaiters && l.waiters >= r.maxWaiters:
		return true, ErrQueueFull
	}
	return false, nil
}

//go:norace
func (l *slowState) queueFor(w *waiter) *waitq.Queue[request] {
	if w.Data.weight > l.size {
		return &l.oversize
	}
	return &l.fitting
}

//go:norace
func (l *slowState) enqueue(w *waiter, n int64) {
	l.arrivals++
	l.waiters++
	w.Data = request{weight: n, arrival: l.arrivals}
	l.queueFor(w).PushBack(w)
}

//go:norace
func (l *slowState) remove(w *waiter) {
	l.waiters--
	l.queueFor(w).Remove(w)
}

// admit serves waiters from the front until one does not fit, and reports whether it
// served any.
//
//go:norace
func (l *slowState) admit(woken *wakeups) (granted bool) {
	for w := l.fitting.Front(); w != nil; w = l.fitting.Front() {
		var result error
		switch {
		case w.Cancelled():
			result = waitq.ErrCancelled
		case l.fits(w.Data.weight):
			l.held += w.Data.weight
			granted = true
		default:
			return granted
		}
		l.remove(w)
		woken.Add(w, result)
	}
	return granted
}

// resize sorts the waiters anew into those that fit the size and those that do not.
//
//go:norace
func (l *slowState) resize(size int64, r *rules, woken *wakeups) {
	if size == l.size {
		return
	}
	a, b := l.fitting, l.oversize
	l.size, l.fitting, l.oversize = size, waitq.Queue[request]{}, waitq.Queue[request]{}
	for !a.Empty() || !b.Empty() {
		w := popOldest(&a, &b)
		if r.rejectOversize && w.Data.weight > size {
			l.refuse(w, ErrOversize, woken)
		} else {
			l.queueFor(w).PushBack(w)
		}
	}
}

//go:norace
func (l *slowState) close(woken *wakeups) {
	l.closed = true
	for l.waiters > 0 {
		l.refuse(popOldest(&l.fitting, &l.oversize), ErrClosed, woken)
	}
}

// refuse fails a waiter that is out of its queue. One whose context had already
// ended gets that error, as it would have a moment later.
//
//go:norace
func (l *slowState) refuse(w *waiter, result error, woken *wakeups) {
	l.waiters--
	woken.Serve(w, result)
}

//go:norace
func popOldest(a, b *waitq.Queue[request]) *waiter {
	if a.Empty() || !b.Empty() && b.Front().Data.arrival < a.Front().Data.arrival {
		return b.Pop()
	}
	return a.Pop()
}
