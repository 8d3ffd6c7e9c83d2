package ticket

import "github.com/proberen/proberen/internal/waitq"

type waiter = waitq.Waiter[place]

// A place is a waiter's position in a tree.
type place struct {
	span
	// absent marks a stand-in for an heir that has drawn its ticket and has yet to
	// reach the guard.
	absent         bool
	earlier, later *waiter
}

// A tree keeps waiters in the order of their own tickets. A list would not do: while
// the guard's holder is preempted any number can draw, and they then reach the guard
// in any order.
//
// It is a treap. Each waiter outranks those below it, and ranks are scattered, which
// keeps the depth logarithmic.
type tree struct{ root *waiter }

func rank(w *waiter) uint64 {
	const goldenRatio = 0x9E3779B97F4A7C15
	return w.Data.own * goldenRatio
}

// first returns the waiter with the earliest ticket, or nil.
func (t *tree) first() *waiter {
	w := t.root
	for w != nil && w.Data.earlier != nil {
		w = w.Data.earlier
	}
	return w
}

// from returns the first waiter whose ticket is not before the given one, or nil.
func (t *tree) from(ticket uint64) (found *waiter) {
	for w := t.root; w != nil; {
		if before(w.Data.own, ticket) {
			w = w.Data.later
		} else {
			found, w = w, w.Data.earlier
		}
	}
	return found
}

func (t *tree) insert(w *waiter) {
	earlier, later := split(t.root, w.Data.own)
	t.root = merge(merge(earlier, w), later)
}

func (t *tree) remove(w *waiter) {
	link := &t.root
	for *link != w {
		if at := &(*link).Data; before(w.Data.own, at.own) {
			link = &at.earlier
		} else {
			link = &at.later
		}
	}
	*link = merge(w.Data.earlier, w.Data.later)
}

// split parts the waiters under w into those before ticket and the rest.
func split(w *waiter, ticket uint64) (earlier, rest *waiter) {
	switch {
	case w == nil:
		return nil, nil
	case before(w.Data.own, ticket):
		w.Data.later, rest = split(w.Data.later, ticket)
		return w, rest
	default:
		earlier, w.Data.earlier = split(w.Data.earlier, ticket)
		return earlier, w
	}
}

// merge joins two trees, of which the first has all the earlier tickets.
func merge(a, b *waiter) *waiter {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	case rank(a) > rank(b):
		a.Data.later = merge(a.Data.later, b)
		return a
	default:
		b.Data.earlier = merge(a, b.Data.earlier)
		return b
	}
}
