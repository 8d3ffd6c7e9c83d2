package lockorder

import "cmp"

// A path is a chain of witnesses that could all happen at once, each waiting for its neighbour.
// It is a linked list that starts with the witness that was added last.
type path struct {
	*witness
	rest *path
}

// mostPaths bounds how many paths a search extends through one witness. Trying them all would
// take exponential time.
const mostPaths = 8

// A purpose says what a search is for, and so what it makes of holds that were handed over.
type purpose uint8

const (
	toHandle  purpose = iota // They count like any other.
	toCollect                // A witness that rests on one is ignored.
	toMention                // Only the cycles that such holds hide from the collector are wanted.
)

// findDeadlocks looks for a new deadlock that w is part of. It gives the collector its own, and
// returns the one for the handler. The two may differ, because the collector ignores disproved
// witnesses.
//
//go:norace
func (w *witness) findDeadlocks(to listeners) []finding {
	if w.edge.arrange() {
		return nil
	}
	if to.collector {
		w.collectCycle()
	}
	if to.handler {
		if p, d, mark := w.shortestCycle(toHandle); mark != nil {
			if f := p.finding(d); markClassCycle(f.involved) {
				return []finding{f.private()}
			}
		}
	}
	return nil
}

// collectCycle gives the collector a new deadlock through w or, failing that, one to drop and mention.
//
//go:norace
func (w *witness) collectCycle() {
	if !w.disproved() {
		if p, d, mark := w.shortestCycle(toCollect); mark != nil {
			mark.collected = collection.add(p.finding(d), w)
			return
		}
	}
	if collection.seenHandOver {
		if p, d, mark := w.shortestCycle(toMention); mark != nil {
			collection.add(p.finding(d), nil).gated = p.sharesGate()
		}
	}
}

// shortestCycle finds a shortest deadlock through w that has not yet been found for this purpose,
// and marks it as found. The mark is nil if there is no such deadlock.
//
//go:norace
func (w *witness) shortestCycle(purpose purpose) (*path, direction, *signature) {
	for t := firstTurn(); ; t = t.next() {
		if p, mark, finished := w.search(t, purpose); finished {
			return p, t.direction, mark
		}
	}
}

// search looks, breadth first, for a path that leads from w back to w. It is not finished if it
// ran out of budget.
//
//go:norace
func (w *witness) search(t turn, purpose purpose) (_ *path, mark *signature, finished bool) {
	var fallback *path // a cycle that counts only if a writer turns up that no gate keeps out
	d := t.direction
	goal := w.edge.ends[d.reverse()]
	paths, through := []*path{{witness: w}}, make(map[*witness]int)
	for i := 0; i < len(paths); i++ {
		p := paths[i]
		for k := p.edge.ends[d].edges[d].first; k != nil; k = k.next {
			if t.budget--; t.budget < 0 {
				return nil, nil, false
			}
			end := k.item.ends[d]
			if end.level != goal.level {
				continue
			}
			for k := k.item.witnesses.first; k != nil; k = k.next {
				switch v := k.item; {
				case purpose == toCollect && v.disproved(), through[v] == mostPaths, !p.admits(v, d, purpose):
				case end != goal:
					through[v]++
					paths = append(paths, &path{v, p})
				case v.meets(w, d):
					cycle := &path{v, p}
					if purpose == toMention && !cycle.hasDisproved() && !cycle.sharesGate() {
						continue
					}
					if purpose == toCollect && cycle.needsWriterThatIsKeptOut(d) {
						fallback = cmp.Or(fallback, cycle)
					} else if mark = cycle.markReported(purpose); mark != nil {
						return cycle, mark, true
					}
				}
			}
		}
	}
	if fallback == nil {
		return nil, nil, true
	}
	return fallback, fallback.markReported(toCollect), true
}

//go:norace
func (p *path) hasDisproved() bool {
	for ; p != nil; p = p.rest {
		if p.disproved() {
			return true
		}
	}
	return false
}

// sharesGate reports whether two witnesses of p share a gate, counting those that were handed over.
//
//go:norace
func (p *path) sharesGate() bool {
	for ; p != nil; p = p.rest {
		for q := p.rest; q != nil; q = q.rest {
			if p.excludes(q.witness, toCollect) {
				return true
			}
		}
	}
	return false
}

//go:norace
func (p *path) needsWriterThatIsKeptOut(d direction) bool {
	f := p.finding(d)
	keptOut, _ := f.writerIsKeptOut()
	return keptOut
}

// meets reports whether, at the lock between w and the next witness in direction d, the one
// that wants it would wait for the one that holds it.
//
//go:norace
func (w *witness) meets(next *witness, d direction) bool {
	if d == backward {
		w, next = next, w
	}
	return w.wanted.mode.waitsFor(next.held.mode)
}

// admits reports whether v can extend p, to a lock that p has not yet reached.
//
//go:norace
func (p *path) admits(v *witness, d direction, purpose purpose) bool {
	if !p.meets(v, d) {
		return false
	}
	for ; p != nil; p = p.rest {
		if p.edge.ends[d] == v.edge.ends[d] || p.excludes(v, purpose) {
			return false
		}
	}
	return true
}

// A signature records that a cycle of locks has been reported.
type signature struct {
	sum       uint64 // of the cycle's edges, so it is the same wherever the cycle is entered
	purpose   purpose
	collected *collected // the collector's record, if the purpose is toCollect
	next      *signature
}

// term returns what the edge with the given key adds to the sum of a cycle. It is not linear, or
// the same locks in another order would give the same sum.
func term(key pair) uint64 {
	h := key.hash()
	return h * (h >> 32)
}

// markReported gives the cycle p a new signature, or returns nil if it has been reported already.
// For the collector, a report that may yet be dropped does not count.
//
// The signature is kept on the edge that leaves the youngest lock, which is likely to be freed first.
//
//go:norace
func (p *path) markReported(purpose purpose) *signature {
	sum, keeper := uint64(0), p.edge
	for ; p != nil; p = p.rest {
		sum += term(p.edge.key())
		if p.edge.key().a > keeper.key().a {
			keeper = p.edge
		}
	}
	for s := keeper.reported; s != nil; s = s.next {
		switch {
		case s.sum != sum || s.purpose != purpose:
		case purpose == toCollect && !s.collected.certain():
			return s
		default:
			return nil
		}
	}
	keeper.reported = &signature{sum: sum, purpose: purpose, next: keeper.reported}
	return keeper.reported
}

// finding describes the cycle p, which a search found in direction d. It starts with the witness
// at which the search began, and lists what each witness wants and then what it holds. The next
// witness wants what the last one holds.
//
//go:norace
func (p *path) finding(d direction) finding {
	var ring []*witness
	for ; p != nil; p = p.rest {
		ring = append(ring, p.witness)
	}
	f := finding{kind: Order}
	for i, n := 0, len(ring); i < n; i++ {
		w := ring[n-1-i]
		if d == forward {
			w = ring[(n-1+i)%n]
		}
		f.involved = append(f.involved, w.wanted, w.held)
		if w.edge.roles != nil {
			f.roles = append(f.roles, w.edge.roles[forward])
		}
	}
	return f
}
