package lockorder

// An acquisition is a lasting copy of a hold, for a witness or a report. It never changes.
type acquisition struct {
	claim
	pcs   []uintptr
	node  *node
	fate  *fate
	outer *acquisition // the next older hold of the goroutine at the time
	depth int          // how long the list of outer ones is
}

// A fate says how a hold ended. A hold and its copies share one.
//
// The checker takes a lock to belong to the goroutine that locked it. If another goroutine turns
// out to release it, then waiting under it could not have kept it locked, and a report that
// assumed so was false.
type fate uint8

const (
	stillHeld fate = iota
	releasedByOwner
	releasedByAnother
)

// settle decides the fate of h, unless that is decided already or nobody has a copy.
//
//go:norace
func (h *hold) settle(f fate) {
	if h.fate != nil && *h.fate == stillHeld {
		*h.fate = f
	}
}

// copyUnder returns a copy of h, with the given list of outer holds.
//
//go:norace
func (h *hold) copyUnder(outer *acquisition) *acquisition {
	if h.fate == nil {
		h.fate = new(fate)
	}
	a := &acquisition{claim: h.claim, pcs: clone(h.pcs[:h.depth]), node: h.graphNode(), fate: h.fate, outer: outer}
	if outer != nil {
		a.depth = outer.depth + 1
	}
	return a
}

// freeze gives each hold of a its frozen copy, and returns the newest.
//
//go:norace
func (a *activity) freeze() (newest *acquisition) {
	k := a.holds.last
	for k.prev != nil && k.item.frozen == nil {
		k = k.prev
	}
	for ; k != nil; k = k.next {
		if k.item.frozen == nil {
			k.item.frozen = k.item.copyUnder(newest)
		}
		newest = k.item.frozen
	}
	return newest
}

// private returns a copy of the claim and the stack of a. The calling goroutine may read it
// without the mutex, and in sight of the race detector.
//
//go:norace
func (a *acquisition) private() *acquisition { return &acquisition{claim: a.claim, pcs: clone(a.pcs)} }

// private is acquisition.private for a hold.
//
//go:norace
func (h *hold) private() *acquisition {
	return &acquisition{claim: h.claim, pcs: clone(h.pcs[:h.depth])}
}

// clone is slices.Clone, but hidden from the race detector.
//
//go:norace
func clone[T any](s []T) []T {
	c := make([]T, len(s))
	for i := range s { //nolint:staticcheck // the race detector would see copy
		c[i] = s[i]
	}
	return c
}

// cloneText is strings.Clone, but hidden from the race detector.
//
//go:norace
func cloneText(s string) string {
	c := make([]byte, len(s))
	for i := range len(s) {
		c[i] = s[i]
	}
	return string(c)
}
