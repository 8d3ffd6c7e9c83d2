package lockorder

// A placement is where a node stands in a weak topological order: no edge leads to a lower
// level. So a cycle lies within one level, and an edge that leads up needs no search.
type placement struct {
	level  int64
	cyclic bool   // a hint: it has been on a cycle, so an edge may be unable to lead up
	visit  uint64 // the last shift to have reached it
}

var lastShift uint64

// A turn is one attempt at a job that can be done from either end of an edge. The ends take
// turns with a growing budget, so the job costs a small multiple of what the cheaper end
// needs, even if a million edges meet at the other.
type turn struct {
	direction direction
	budget    int // how many edges it may look at
}

func firstTurn() turn     { return turn{forward, 4} }
func (t turn) next() turn { return turn{t.direction.reverse(), t.budget + t.budget/2} }

// arrange moves nodes until e leads up, or failing that not down. It reports whether it leads up.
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

// shift moves one end of e to rise levels beyond the other, along with every node that it
// would overtake. It moves nothing if it runs out of budget, or finds that e is on a cycle.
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
