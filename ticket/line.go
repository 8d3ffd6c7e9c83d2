package ticket

import (
	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/waitq"
)

// A span is a waiter's own ticket and the abandoned ones just before it, from
// first on. Its turn comes when first is called. Because abandoned tickets are
// inherited like this, any number of them take no memory.
type span struct{ first, own uint64 }

// line is the parked waiters.
type line struct {
	parked waitq.Queue[place] // in no useful order
	// order also has stand-ins for absent heirs. They are sure to come: their turn
	// cannot be called while abandoned tickets stand before theirs.
	order tree
}

var waiters waitq.Pool[place]

// inherit returns the span of a ticket that has just reached the guard.
func (l *line) inherit(ticket uint64) span {
	standIn := l.order.from(ticket)
	if standIn == nil || !standIn.Data.absent || standIn.Data.own != ticket {
		return span{first: ticket, own: ticket}
	}
	s := standIn.Data.span
	l.order.remove(standIn)
	waiters.Put(standIn)
	return s
}

func (l *line) join(w *waiter) {
	l.parked.PushBack(w)
	l.order.insert(w)
}

// front returns the waiter with the earliest ticket, or nil if it has not parked.
func (l *line) front() *waiter {
	if w := l.order.first(); w != nil && !w.Data.absent {
		return w
	}
	return nil
}

func (l *line) remove(w *waiter) {
	l.parked.Remove(w)
	l.order.remove(w)
}

// leave removes w, and passes its span to the next ticket or, if that has not been
// drawn, back to the dispenser.
func (l *line) leave(w *waiter, drawn *atomic.Uint64) {
	l.remove(w)
	s := w.Data.span
	if heir := l.order.from(s.own + 1); heir != nil && heir.Data.first == s.own+1 {
		heir.Data.first = s.first
	} else if !drawn.CompareAndSwap(s.own, s.first-1) {
		standIn := waiters.Get(nil)
		standIn.Data = place{span: span{first: s.first, own: s.own + 1}, absent: true}
		l.order.insert(standIn)
	}
}
