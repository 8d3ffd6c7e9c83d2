package lockorder

// A direction is a way to follow an edge.
type direction int

const (
	forward direction = iota
	backward
)

func (d direction) reverse() direction { return 1 - d }

// An edge leads forward from a lock to one that was asked for under it.
type edge struct {
	ends      [2]*node // where it leads in each direction
	links     [2]link[edge]
	witnesses list[witness]
	reported  *signature // cycles of which it leaves the youngest lock
}

// A witness is an occasion on which an edge was taken.
type witness struct {
	edge   *edge
	held   *acquisition
	wanted *acquisition // its outer ones, held among them, are the witness's gates
	ofEdge link[witness]
}

// These bound the work of one call. Going beyond either can hide a cycle, but not invent one.
const (
	reach         = 16 // edges come from this many of a goroutine's oldest holds, and of its newest
	mostWitnesses = 8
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
}

// recordOrders adds the request h to the graph, and returns the deadlocks that it completes.
//
//go:norace
func (h *hold) recordOrders() (found []finding) {
	a := activities.get(pair{a: h.goroutine})
	if a == nil {
		return nil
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
		if held.node == h.node {
			continue
		}
		if e := edgeBetween(held.node, h.node); !e.covers(held, h) {
			if wanted == nil {
				wanted = h.copyUnder(a.freeze())
			}
			if cycle := e.add(held.frozen, wanted).cycle(); cycle != nil {
				found = append(found, finding{Order, cycle})
			}
		}
	}
	return found
}

// covers reports whether e has a witness that deadlocks wherever this occasion would.
//
//go:norace
func (e *edge) covers(held, wanted *hold) bool {
	for k := e.witnesses.first; k != nil; k = k.next {
		if w := k.item; w.held.mode == held.mode && w.wanted.mode == wanted.mode && w.gatesHeldBy(held.goroutine) {
			return true
		}
	}
	return false
}

//go:norace
func (w *witness) gatesHeldBy(g uint64) bool {
	for gate := w.wanted.outer; gate != nil; gate = gate.outer {
		if gate != w.held && w.gatedBy(gate) {
			if h := own(g, gate.lock, nil); h == nil || h.mode != gate.mode {
				return false
			}
		}
	}
	return true
}

// gatedBy reports whether a, one of w's outer acquisitions, keeps other witnesses out. The
// table that an edge leaves does not, because there it stands for any of its keys.
//
//go:norace
func (w *witness) gatedBy(a *acquisition) bool { return !a.keyed || a.lock.a != w.held.lock.a }

// excludes reports whether w and v cannot stand at the same time.
//
//go:norace
func (w *witness) excludes(v *witness) bool {
	for a := w.wanted.outer; a != nil; a = a.outer {
		for b := v.wanted.outer; b != nil; b = b.outer {
			if a.lock == b.lock && a.mode.excludes(b.mode) && w.gatedBy(a) && v.gatedBy(b) {
				return true
			}
		}
	}
	return false
}

// add gives e a new witness, if need be in place of the oldest with the most gates.
//
//go:norace
func (e *edge) add(held, wanted *acquisition) *witness {
	if e.witnesses.len == mostWitnesses {
		safest := e.witnesses.first
		for k := safest; k != nil; k = k.next {
			if k.item.wanted.depth > safest.item.wanted.depth {
				safest = k
			}
		}
		e.witnesses.remove(safest)
	}
	w := &witness{edge: e, held: held, wanted: wanted}
	e.witnesses.pushBack(&w.ofEdge, w)
	return w
}
