package lockorder

// A class is a set of locks that play one role, such as one field of every value of a type.
//
// A lock does not know which field it is, so the checker goes by the calls that lock it: each
// call site gives the lock a role (role.go). If one lock is given two roles, they must be the
// same role under two names, and their classes are merged.
//
// Classes have a graph of their own, beside that of single locks. It has no edge from a class
// to itself, because locking two values of one type is often right.
type class struct {
	node       *node
	role       role
	mergedInto *class
	generation int // the value of classes.generation when the class was made
}

var classes struct {
	on bool
	// generation counts how often classes have been switched off, which forgets them all.
	generation int
	byRole     table[*class]
	reported   table[bool]   // the cycles of classes that the handler has been given, by their sums
	moved      list[witness] // copies of witnesses that a merge has moved, and that await a search
}

// SetClasses switches the graph of classes on or off, and returns the previous setting.
//
//go:norace
func SetClasses(on bool) (previous bool) {
	mutex.lock()
	defer mutex.unlock()
	if previous, classes.on = classes.on, on; previous && !on {
		for _, s := range classes.byRole.slots {
			if s.value != nil {
				s.value.node.removeEdges()
			}
		}
		classes.generation++
		classes.byRole, classes.reported, classes.moved = table[*class]{}, table[bool]{}, list[witness]{}
	}
	return previous
}

// currentClass returns the class of the lock n, or nil if it has none.
//
//go:norace
func (n *node) currentClass() *class {
	if n.class == nil || n.class.generation != classes.generation {
		return nil
	}
	n.class = n.class.root()
	return n.class
}

//go:norace
func (c *class) root() *class {
	for c.mergedInto != nil {
		c = c.mergedInto
	}
	return c
}

// classNode returns the node of n's class, or n if it has none.
//
//go:norace
func (n *node) classNode() *node {
	if c := n.currentClass(); c != nil {
		return c.node
	}
	return n
}

// classify gives the lock that h asks for the role of the call site, if classes are on. It may
// release the mutex for a while.
//
//go:norace
func (h *hold) classify() {
	if !classes.on {
		return
	}
	if r := roleOfCall(h.pcs[:h.depth]); r.id != 0 && classes.on {
		h.graphNode().assign(r)
	}
}

// assign records that the lock n has been used in role r.
//
//go:norace
func (n *node) assign(r role) {
	slot := classes.byRole.put(pair{a: r.id})
	if *slot == nil {
		*slot = &class{node: newNode(), role: r, generation: classes.generation}
	}
	switch had, given := n.currentClass(), (*slot).root(); {
	case had == nil, had.role.vague && !given.role.vague:
		n.class = given
	case had != given && had.role.vague == given.role.vague:
		had.absorb(given)
	}
}

// absorb merges other into c, with its edges. That may close cycles, but the current call may be
// a try, which must not panic. So the search is left to searchMoved.
//
//go:norace
func (c *class) absorb(other *class) {
	other.mergedInto = c
	for d := range other.node.edges {
		for k := other.node.edges[d].first; k != nil; k = k.next {
			for k := k.item.witnesses.first; k != nil; k = k.next {
				moved := &witness{held: k.item.held, wanted: k.item.wanted}
				classes.moved.pushBack(&moved.ofEdge, moved)
			}
		}
	}
	other.node.removeEdges()
}

// searchMoved puts back the witnesses of merged classes, and returns the deadlocks that a
// handler should be given.
//
//go:norace
func searchMoved(to listeners) (found []finding) {
	for classes.moved.first != nil {
		w := classes.moved.first.item
		classes.moved.remove(&w.ofEdge)
		if e := edgeBetweenClasses(w.held.node, w.wanted.node); e != nil {
			found = append(found, e.add(w.held, w.wanted).findDeadlocks(to)...)
		}
	}
	return found
}

// edgeBetweenClasses returns the edge between the classes of two locks, or nil unless they are
// in two different classes.
//
//go:norace
func edgeBetweenClasses(from, to *node) *edge {
	a, b := from.currentClass(), to.currentClass()
	if a == nil || b == nil || a == b {
		return nil
	}
	e := edgeBetween(a.node, b.node)
	if e.roles == nil {
		e.roles = &[2]string{backward: a.role.name, forward: b.role.name}
	}
	return e
}

// holdInClassOf returns one of a's newest holds that is in the same class as gate, and for the
// same key, or nil.
//
//go:norace
func (a *activity) holdInClassOf(gate *acquisition) *hold {
	for k, i := a.holds.last, 0; k != nil && i < reach; k, i = k.prev, i+1 {
		if h := k.item; h.graphNode().classNode() == gate.node.classNode() && h.lock.b == gate.lock.b {
			return h
		}
	}
	return nil
}

// markClassCycle reports whether a cycle of locks is news to the handler. It is not if another
// cycle went through the same classes. cycle is as in a finding.
//
//go:norace
func markClassCycle(cycle []*acquisition) (isNew bool) {
	var sum uint64
	for i := 0; classes.on && i < len(cycle); i += 2 {
		if to, from := cycle[i].node.classNode(), cycle[i+1].node.classNode(); from != to {
			sum += term(pair{from.id, to.id})
		}
	}
	if sum == 0 {
		return true
	}
	reported := classes.reported.put(pair{a: sum})
	isNew, *reported = !*reported, true
	return isNew
}
