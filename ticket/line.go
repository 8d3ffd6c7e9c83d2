package ticket

import (
	"slices"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/waitq"
)

// A span is a waiter's own ticket and the abandoned ones just before it, from
// first on. Its turn comes when first is called. Because abandoned tickets are
// inherited like this, any number of them take no memory.
type span struct{ first, own uint64 }

// line is the parked waiters, in ticket order.
type line struct {
	queue waitq.Queue[span]
	// bequests are the spans of heirs that have drawn their ticket and not yet
	// reached the guard. They are sure to come: their turn cannot be called
	// while abandoned tickets stand before theirs.
	bequests []span
}

// inherit returns the span of a ticket that has just reached the guard.
func (l *line) inherit(ticket uint64) span {
	for i, s := range l.bequests {
		if s.own == ticket {
			l.bequests = slices.Delete(l.bequests, i, i+1)
			return s
		}
	}
	return span{first: ticket, own: ticket}
}

// join queues w, ahead of any later tickets that beat it to the guard.
func (l *line) join(w *waitq.Waiter[span]) {
	l.queue.Insert(w, func(s *span) bool { return before(w.Data.own, s.own) })
}

// leave takes w out, and passes its span to the next ticket or, if that has not
// been drawn, back to the dispenser.
func (l *line) leave(w *waitq.Waiter[span], drawn *atomic.Uint64) {
	s, behind := w.Data, l.queue.Behind(w)
	l.queue.Remove(w)
	if behind != nil && behind.Data.first == s.own+1 {
		behind.Data.first = s.first
		return
	}
	for i := range l.bequests {
		if heir := &l.bequests[i]; heir.first == s.own+1 {
			heir.first = s.first
			return
		}
	}
	if !drawn.CompareAndSwap(s.own, s.first-1) {
		l.bequests = append(l.bequests, span{first: s.first, own: s.own + 1})
	}
}
