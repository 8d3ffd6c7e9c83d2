package lockorder

// A direction is a way to follow an edge.
type direction int

const (
	forward direction = iota
	backward
)

func (d direction) reverse() direction { return 1 - d }

// An edge leads forward from a lock to one that was asked for while the first was held.
type edge struct {
	ends      [2]*node // the node that it leads to, in each direction
	links     [2]link[edge]
	witnesses list[witness]
	reported  *signature // cycles through this edge that have been reported
	// roles are the names of the classes at its ends, if it is in the graph of classes.
	roles *[2]string
}

// A witness is one occasion on which a goroutine asked for a lock while it held another.
type witness struct {
	edge   *edge // nil once the witness has been removed from the graph
	held   *acquisition
	wanted *acquisition // its outer list is all that the goroutine held, which may be gates
	ofEdge link[witness]
}

// These bound the work of one call. Exceeding either can hide a cycle, but cannot invent one.
const (
	reach         = 16 // Edges are added from this many of a goroutine's oldest holds, and of its newest.
	mostWitnesses = 8  // An edge keeps this many witnesses.
)

var edges table[*edge] // by the ids of their ends

//go:norace
func edgeBetween(from, to *node) *edge {
	e := edges.put(pair{from.id, to.id})
	if *e == nil {
		*e = &edge{ends: [2]*node{forward: to, backward: from}}
		from.edges[forward].pushBack(&(*e).links[forward], *e)
		to.edges[backward].pushBack(&(*e).links[backward], *e)
	}
	return *e
}

//go:norace
func (e *edge) key() pair { return pair{e.ends[backward].id, e.ends[forward].id} }

//go:norace
func (e *edge) remove() {
	edges.remove(e.key())
	e.ends[backward].edges[forward].remove(&e.links[forward])
	e.ends[forward].edges[backward].remove(&e.links[backward])
	for k := e.witnesses.first; k != nil; k = k.next {
		k.item.edge = nil
	}
}

// recordOrders adds the request h to the graph, and returns the deadlocks that a handler should
// be given.
//
//go:norace
func (h *hold) recordOrders() []finding { return h.recordOrdersFor(audience) }

//go:norace
func (h *hold) recordOrdersFor(to listeners) (found []finding) {
	found = searchMoved(to)
	a := activities.get(pair{a: h.goroutine})
	if a == nil {
		return found
	}
	var wanted *acquisition
	newer, older := a.holds.last, a.holds.first
	for i := range min(a.holds.len, 2*reach) {
		var held *hold
		if i < reach {
			held, newer = newer.item, newer.prev
		} else {
			held, older = older.item, older.next
		}
		if held.graphNode() == h.graphNode() {
			continue // They are two keys of one table.
		}
		to, collected := to, collection.added
		for _, e := range [...]*edge{edgeBetween(held.node, h.node), edgeBetweenClasses(held.node, h.node)} {
			if e == nil || e.covers(held, h, a) {
				continue
			}
			if wanted == nil {
				wanted = h.copyUnder(a.freeze())
			}
			// A cycle of locks is also one of their classes, and should be counted only once.
			w := e.add(held.frozen, wanted)
			if last := collection.undecided.last; collection.added > collected && last.item.origin != nil {
				to.collector, last.item.classOrigin = false, w
			}
			found = append(found, w.findDeadlocks(to)...)
		}
	}
	return found
}

// covers reports whether e has a witness that would deadlock wherever this occasion would, so
// that the occasion need not be recorded. a is the activity of its goroutine.
//
//go:norace
func (e *edge) covers(held, wanted *hold, a *activity) bool {
	for k := e.witnesses.first; k != nil; k = k.next {
		w := k.item
		// The collector ignores a witness once another goroutine releases its hold.
		lasting := !collection.started || *w.held.fate == releasedByOwner || w.held.fate == held.fate
		if lasting && w.held.mode == held.mode && w.wanted.mode == wanted.mode && w.gatesHeldBy(held.goroutine, a) {
			return true
		}
	}
	return false
}

// gatesHeldBy reports whether goroutine g, whose activity is a, holds each of w's gates in the same mode.
//
//go:norace
func (w *witness) gatesHeldBy(g uint64, a *activity) bool {
	for gate := w.wanted.outer; gate != nil; gate = gate.outer {
		if gate == w.held || !w.gatedBy(gate) {
			continue
		}
		h := own(g, gate.lock, nil)
		if h == nil && w.edge.roles != nil {
			h = a.holdInClassOf(gate)
		}
		if h == nil || h.mode != gate.mode || w.nodeFor(h.graphNode()) != w.nodeFor(gate.node) {
			return false
		}
	}
	return true
}

// nodeFor returns the node that stands for the lock n in the graph that w is part of.
//
//go:norace
func (w *witness) nodeFor(n *node) *node {
	if w.edge.roles != nil {
		return n.classNode()
	}
	return n
}

// gatedBy reports whether a, one of w's outer acquisitions, can keep other witnesses out. The
// table or class that w's edge leaves cannot, because there it stands for any of its members.
//
//go:norace
func (w *witness) gatedBy(a *acquisition) bool {
	return !a.keyed && w.edge.roles == nil || w.nodeFor(a.node) != w.nodeFor(w.held.node)
}

// excludes reports whether w and v cannot happen at the same time, because they share a gate.
//
//go:norace
func (w *witness) excludes(v *witness, purpose purpose) bool {
	for a := w.wanted.outer; a != nil; a = a.outer {
		gate := w.nodeFor(a.node)
		for b := v.wanted.outer; b != nil; b = b.outer {
			if gate != v.nodeFor(b.node) || a.lock.b != b.lock.b || !a.mode.excludes(b.mode) {
				continue
			}
			if purpose == toMention && (*a.fate == releasedByAnother || *b.fate == releasedByAnother) {
				continue
			}
			if w.gatedBy(a) && v.gatedBy(b) || w.upgradesInClass(a) || v.upgradesInClass(b) {
				return true
			}
		}
	}
	return false
}

// upgradesInClass reports whether w is in the graph of classes, and wants the very lock a that it
// holds. Whoever it waits for then holds that lock, and not just any of the class.
//
//go:norace
func (w *witness) upgradesInClass(a *acquisition) bool {
	return w.edge.roles != nil && a.lock == w.wanted.lock
}

// add gives e a new witness. If e is full, it removes the one least likely to be part of a deadlock.
//
//go:norace
func (e *edge) add(held, wanted *acquisition) *witness {
	if e.witnesses.len == mostWitnesses {
		safest := e.safestWitness()
		e.witnesses.remove(&safest.ofEdge)
		safest.edge = nil
	}
	w := &witness{edge: e, held: held, wanted: wanted}
	e.witnesses.pushBack(&w.ofEdge, w)
	return w
}

// safestWitness returns a witness that the collector ignores, or else the oldest with the most gates.
//
//go:norace
func (e *edge) safestWitness() *witness {
	safest := e.witnesses.first.item
	for k := e.witnesses.first; k != nil; k = k.next {
		if collection.started && k.item.disproved() {
			return k.item
		}
		if k.item.wanted.depth > safest.wanted.depth {
			safest = k.item
		}
	}
	return safest
}

// disproved reports whether another goroutine has released the lock that w held.
//
//go:norace
func (w *witness) disproved() bool { return *w.held.fate == releasedByAnother }
