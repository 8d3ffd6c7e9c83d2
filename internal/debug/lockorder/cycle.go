package lockorder

// A path is a chain of witnesses that could stand at the same time, each waiting for its
// neighbour. It is known by its last.
type path struct {
	*witness
	rest *path
}

// mostPaths bounds how many paths a search extends through one witness. To try them all
// takes exponential time.
const mostPaths = 8

// cycle returns a shortest deadlock that w is part of and that has not been reported, or nil.
// It lists what each witness wants and then what it holds, which the next one wants.
//
//go:norace
func (w *witness) cycle() []*acquisition {
	if w.edge.arrange() {
		return nil
	}
	for t := firstTurn(); ; t = t.next() {
		if p, finished := w.search(t); finished {
			return p.acquisitions(t.direction)
		}
	}
}

// search looks, breadth first, for a path from w round to itself.
//
//go:norace
func (w *witness) search(t turn) (closed *path, finished bool) {
	d := t.direction
	goal := w.edge.ends[d.reverse()]
	paths, through := []*path{{witness: w}}, make(map[*witness]int)
	for i := 0; i < len(paths); i++ {
		p := paths[i]
		for k := p.edge.ends[d].edges[d].first; k != nil; k = k.next {
			if t.budget--; t.budget < 0 {
				return nil, false
			}
			end := k.item.ends[d]
			if end.level != goal.level {
				continue
			}
			for k := k.item.witnesses.first; k != nil; k = k.next {
				switch v := k.item; {
				case through[v] == mostPaths || !p.admits(v, d):
				case end != goal:
					through[v]++
					paths = append(paths, &path{v, p})
				case v.meets(w, d) && (&path{v, p}).markReported():
					return &path{v, p}, true
				}
			}
		}
	}
	return nil, true
}

// meets reports whether one waits for the other, of w and the next witness in direction d.
//
//go:norace
func (w *witness) meets(next *witness, d direction) bool {
	if d == backward {
		w, next = next, w
	}
	return w.wanted.mode.waitsFor(next.held.mode)
}

// admits reports whether v can extend p, to a lock that p has not reached.
//
//go:norace
func (p *path) admits(v *witness, d direction) bool {
	if !p.meets(v, d) {
		return false
	}
	for ; p != nil; p = p.rest {
		if p.edge.ends[d] == v.edge.ends[d] || p.excludes(v) {
			return false
		}
	}
	return true
}

// A signature stands for a cycle of locks, wherever it is entered.
type signature struct {
	sum  uint64
	next *signature
}

// markReported reports whether the closed path p is a new cycle. The mark is kept at the
// youngest lock, as the likeliest to be collected first.
//
//go:norace
func (p *path) markReported() (isNew bool) {
	sum, keeper := uint64(0), p.edge
	for ; p != nil; p = p.rest {
		h := p.edge.key().hash()
		sum += h * (h >> 32) // not linear, or the same locks in another order would add up alike
		if p.edge.key().a > keeper.key().a {
			keeper = p.edge
		}
	}
	for s := keeper.reported; s != nil; s = s.next {
		if s.sum == sum {
			return false
		}
	}
	keeper.reported = &signature{sum, keeper.reported}
	return true
}

// acquisitions returns private copies, from the witness at which the search began.
//
//go:norace
func (p *path) acquisitions(d direction) (all []*acquisition) {
	var ring []*witness
	for ; p != nil; p = p.rest {
		ring = append(ring, p.witness)
	}
	for i, n := 0, len(ring); i < n; i++ {
		w := ring[n-1-i]
		if d == forward {
			w = ring[(n-1+i)%n]
		}
		all = append(all, w.wanted.private(), w.held.private())
	}
	return all
}

//go:norace
func (a *acquisition) private() *acquisition { return &acquisition{claim: a.claim, pcs: clone(a.pcs)} }
