package lockorder

// A reader waits for another reader only if a writer has queued between them. The checker
// assumes that a writer may come at any time, because it has to decide at once.
//
// The collector can wait and see. If every writer of the lock held some gate, and a goroutine of
// the finding holds that gate too, then no writer can come, and the finding is dropped. If the
// lock has had no writer at all, the collector still assumes one.
//
// A lock's very first request does not count as a writer. It is usually a constructor's, which
// needs no gate because no other goroutine has the value yet.

// writers is what the collector knows of the goroutines that have asked to write-lock a lock.
type writers struct {
	used  bool // whether the lock has had a request of any kind
	seen  bool
	gates *gate // the locks that every one of them held
	// dependents are the cycles that need a writer of this lock, and that the next one may rule out.
	dependents *dependent
}

// A dependent is an element of a list of findings, each with the witness that closed its cycle.
type dependent struct {
	finding *finding
	origin  *witness
	next    *dependent
}

// A gate is an element of a list of held locks.
type gate struct {
	node *node
	lock pair
	mode Mode
	next *gate
}

// mostGates is how many of a writer's oldest holds are considered.
const mostGates = 4

// recordWriter takes note of the request h, if it is for writing.
//
//go:norace
func (h *hold) recordWriter() {
	w := &h.graphNode().writers
	if first := !w.used; first || h.mode != Exclusive {
		w.used = true
		return
	}
	if a := activities.get(pair{a: h.goroutine}); !w.seen && a != nil {
		for k, i := a.holds.first, 0; k != nil && i < mostGates; k, i = k.next, i+1 {
			if held := k.item; held.graphNode() != h.node {
				w.gates = &gate{held.node, held.lock, held.mode, w.gates}
			}
		}
	}
	changed := !w.seen
	w.seen = true
	for link := &w.gates; *link != nil; {
		g := *link
		if held := own(h.goroutine, g.lock, nil); held != nil && held.graphNode() == g.node && held.mode == g.mode {
			link = &g.next
		} else {
			*link, changed = g.next, true
		}
	}
	if !changed {
		return
	}
	// A search stops at the first cycle. If that one is now ruled out, there may be another that is not.
	d := w.dependents
	for w.dependents = nil; d != nil; d = d.next {
		if keptOut, _ := d.finding.writerIsKeptOut(); keptOut {
			d.origin.searchAgain()
		}
	}
}

// awaitWriters makes c a dependent of each lock whose writers may yet rule it out.
//
//go:norace
func (c *collected) awaitWriters() {
	if _, final := c.writerIsKeptOut(); final || c.origin == nil {
		return
	}
	for i := range len(c.involved) / 2 {
		if w := &c.involved[2*i].node.writers; c.needsWriter(i) && (!w.seen || w.gates != nil) {
			// A cycle that is found and dropped over and over must not make the list grow.
			for w.dependents != nil && (w.dependents.origin.edge == nil || w.dependents.origin.disproved()) {
				w.dependents = w.dependents.next
			}
			w.dependents = &dependent{&c.finding, c.origin, w.dependents}
		}
	}
}

// needsWriter reports whether step i of f, which is an Order or a Reentry, has a reader wait for a reader.
//
//go:norace
func (f *finding) needsWriter(i int) bool {
	wanted, held := f.involved[2*i], f.involved[(2*i+len(f.involved)-1)%len(f.involved)]
	return f.roles == nil && wanted.mode == Shared && !held.mode.exclusive()
}

// writerIsKeptOut reports whether f needs a writer that cannot come. That may change when more
// writers have been seen, unless the answer is final.
//
//go:norace
func (f *finding) writerIsKeptOut() (keptOut, final bool) {
	final = true
	for i := 0; f.kind != NotHeld && i < len(f.involved)/2; i++ {
		if !f.needsWriter(i) {
			continue
		}
		w := &f.involved[2*i].node.writers
		for g := w.gates; g != nil; g = g.next {
			if f.holds(g) {
				return true, false
			}
		}
		// A lock's gates only ever get fewer, once it has had a writer. And a goroutine that holds
		// nothing but the lock itself has no gate.
		final = final && (w.seen || f.kind == Reentry && f.involved[0].depth == 1)
	}
	return false, final
}

// holds reports whether a goroutine of f holds g, in a mode that keeps g's own holder out.
//
//go:norace
func (f *finding) holds(g *gate) bool {
	for i := 0; i < len(f.involved); i += 2 {
		for a := f.involved[i].outer; a != nil; a = a.outer {
			if a.node == g.node && a.lock == g.lock && a.mode.excludes(g.mode) {
				return true
			}
		}
	}
	return false
}

// hashOfLocks returns a hash of the locks that the goroutines of f hold, and of the modes in which they hold them.
//
//go:norace
func (f *finding) hashOfLocks() (sum uint64) {
	for i := 0; i < len(f.involved); i += 2 {
		for a := f.involved[i].outer; a != nil; a = a.outer {
			sum += term(pair{a.node.id<<8 | uint64(a.mode), a.lock.b})
		}
	}
	return sum
}
