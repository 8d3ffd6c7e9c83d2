package ticket

import (
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// queue is the parked waiters, by ticket. A list would not do: while the guard's holder is
// preempted any number can draw, and they then reach the guard in any order.
//
// A waiter that gives up leaves its ticket to the next one, so that any number of
// abandoned tickets take no memory. If that one has yet to reach the guard, a stand-in
// keeps them for it.
type queue struct{ waitq.Tree[place] }

// A place covers its key, which is the waiter's own ticket, and the abandoned ones just
// before it.
type place struct {
	first   uint64 // its turn comes when this is served
	standIn bool
}

type waiter = waitq.Waiter[waitq.Keyed[place]]

var waiters waitq.Pool[waitq.Keyed[place]]

//go:norace
func (q *queue) join(w *waiter, ticket uint64) {
	w.Data.Value.first = ticket
	if standIn := q.From(ticket); standIn != nil && standIn.Data.Key == ticket {
		w.Data.Value.first = standIn.Data.Value.first
		q.Remove(standIn)
	}
	q.Insert(w, ticket)
}

// leave passes the tickets of w to the one behind or, if that has not been drawn, back to
// the dispenser. It reports whether w stays in the queue, as a stand-in.
//
//go:norace
func (q *queue) leave(w *waiter, next *atomic.Uint64) (standsIn bool) {
	first, following := w.Data.Value.first, w.Data.Key+step
	switch behind := q.From(following); {
	case behind != nil && behind.Data.Value.first == following:
		behind.Data.Value.first = first
	case next.CompareAndSwap(following, first):
	default:
		w.Data.Key, w.Data.Value.standIn = following, true
		return true
	}
	q.Remove(w)
	return false
}

// serve returns the first ticket, from the given one on, that is not abandoned, and its
// waiter if that has parked.
//
//go:norace
func (q *queue) serve(ticket uint64) (uint64, *waiter) {
	w := q.From(ticket)
	if w == nil || w.Data.Value.first != ticket {
		return ticket, nil
	}
	q.Remove(w)
	if w.Data.Value.standIn {
		return w.Data.Key, nil
	}
	return w.Data.Key, w
}
