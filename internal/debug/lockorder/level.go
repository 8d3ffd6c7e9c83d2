package lockorder

// This file spares most new edges a search for cycles.
//
// Each node has a level, and no edge leads to a lower level. So all the nodes of a cycle have
// the same level, and an edge that leads to a higher one cannot be on a cycle.

// A placement is a node's level, and what is needed to change it.
type placement struct {
	level int64
	// cyclic is set once the node has been on a cycle. Between two such nodes it may be impossible
	// to make an edge lead up, so arrange does not try. If that is wrong, it only costs a search.
	cyclic bool
	visit  uint64 // the number of the last shift that reached the node
}

var lastShift uint64 // counts the calls of shift

// A turn is one attempt at a job that can be done from either end of an edge. The two ends are
// tried alternately, with a growing budget. So the job costs a small multiple of what it needs
// from the cheaper end, even if a million edges meet at the other.
type turn struct {
	direction direction
	budget    int // how many edges it may look at
}

func firstTurn() turn     { return turn{forward, 4} }
func (t turn) next() turn { return turn{t.direction.reverse(), t.budget + t.budget/2} }

// arrange changes levels until e leads up or, if it may be on a cycle, at least not down. It
// reports whether e leads up.
//
//go:norace
func (e *edge) arrange() bool {
	from, to := e.ends[backward], e.ends[forward]
	for t := firstTurn(); ; t = t.next() {
		rise := int64(1)
		if from.cyclic && to.cyclic {
			rise = 0
		}
		if to.level-from.level >= rise {
			return to.level > from.level
		}
		e.shift(t, rise)
	}
}

// shift moves one end of e until it is rise levels beyond the other. It also moves every node
// that would otherwise be left with an edge that leads down. It moves nothing if it runs out of
// budget, or finds that e is on a cycle.
//
//go:norace
func (e *edge) shift(t turn, rise int64) {
	d, sign := t.direction, int64(1)
	if d == backward {
		sign = -1
	}
	start, fixed := e.ends[d], e.ends[d.reverse()]
	level := fixed.level + sign*rise
	lastShift++
	start.visit = lastShift
	moving := append(make([]*node, 0, 16), start)
	for i := 0; i < len(moving); i++ {
		for k := moving[i].edges[d].first; k != nil; k = k.next {
			if t.budget--; t.budget < 0 {
				return
			}
			switch n := k.item.ends[d]; {
			case n.visit == lastShift || sign*n.level >= sign*level:
			case n == fixed:
				start.cyclic, fixed.cyclic = true, true
				return
			default:
				n.visit = lastShift
				moving = append(moving, n)
			}
		}
	}
	for _, n := range moving {
		n.level = level
	}
}
