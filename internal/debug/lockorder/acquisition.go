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
// The checker assumes that a lock belongs to the goroutine that locked it. If another goroutine
// releases it, the hold was handed over. Suppose that G locks A and then waits for B. If G had
// handed A over by then, its wait does not keep A locked, and cannot be part of a deadlock. It can
// be if G hands A over only after it has got B, but the checker cannot tell those two cases apart.
type fate uint8

const (
	stillHeld fate = iota
	inDoubt        // It is one of several read locks, and another goroutine has released one (doubt.go).
	releasedByOwner
	releasedByAnother
)

// settle sets *f, unless that is decided already. f is nil if nobody has a copy of the hold.
//
//go:norace
func (f *fate) settle(to fate) {
	if f == nil || f.decided() {
		return
	}
	if *f = to; to != releasedByOwner {
		collection.seenHandOver, collection.mayDrop = true, true
	}
}

//go:norace
func (f *fate) decided() bool { return *f == releasedByOwner || *f == releasedByAnother }

//go:norace
func (f *fate) mayBeHandedOver() bool { return *f == inDoubt || *f == releasedByAnother }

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
