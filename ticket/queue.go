package ticket

import (
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// queue holds the parked waiters, ordered by ticket. The queue lock protects it. It is a tree and
// not a list, because waiters do not join in the order of their tickets: while the holder of the
// queue lock is preempted, any number can draw a ticket, and they then get the queue lock in any
// order.
//
// A cancelled waiter leaves its ticket to the waiter behind it, so that any number of cancelled
// tickets take no memory. If the waiter behind has drawn its ticket but has not joined yet, the
// cancelled waiter's node stays in the queue as a placeholder for it.
type queue struct{ waitq.Tree[place] }

// A place is a run of tickets in the queue. The last is its key in the tree, which is the waiter's
// own ticket. The others are the cancelled tickets just before that.
type place struct {
	first       uint64 // the first of those tickets; the waiter gets the lock when this one is served
	placeholder bool   // no goroutine waits here: the owner of the key has yet to join
}

type waiter = waitq.Waiter[waitq.Keyed[place]]

var waiters waitq.Pool[waitq.Keyed[place]]

// join inserts w under ticket. It takes over the cancelled tickets of its placeholder, if it has
// one.
//
//go:norace
func (q *queue) join(w *waiter, ticket uint64) {
	w.Data.Value.first = ticket
	if placeholder := q.From(ticket); placeholder != nil && placeholder.Data.Key == ticket {
		w.Data.Value.first = placeholder.Data.Value.first
		q.Remove(placeholder)
	}
	q.Insert(w, ticket)
}

// cancel passes the tickets of w to the waiter behind it. If no later ticket has been drawn, it
// winds next back instead, so that they are drawn again. It reports whether w has to stay in the
// queue, as a placeholder.
//
//go:norace
func (q *queue) cancel(w *waiter, next *atomic.Uint64) (stillQueued bool) {
	first, following := w.Data.Value.first, w.Data.Key+step
	switch behind := q.From(following); {
	case behind != nil && behind.Data.Value.first == following:
		behind.Data.Value.first = first
	case next.CompareAndSwap(following, first):
	default:
		w.Data.Key, w.Data.Value.placeholder = following, true
		return true
	}
	q.Remove(w)
	return false
}

// serve returns the first ticket, from the given one on, that has not been cancelled. If the owner
// of that ticket is in the queue, serve removes it and returns it too.
//
//go:norace
func (q *queue) serve(ticket uint64) (uint64, *waiter) {
	w := q.From(ticket)
	if w == nil || w.Data.Value.first != ticket {
		return ticket, nil
	}
	q.Remove(w)
	if w.Data.Value.placeholder {
		return w.Data.Key, nil
	}
	return w.Data.Key, w
}
