package spec

// Release settles the release of a lock, and reports whether it takes effect. A lock
// belongs to no goroutine, so any release of one that is held does.
//
// A release of one that is not held panics and changes nothing. If it races another call
// it can go unreported instead, and a release that has yet to return may get its panic.
func Release(c Call, held bool) (released bool) {
	switch {
	case held:
		c.Return(OK)
		c.state().released = true
	case c.Contended() && c.May():
		c.Return(OK)
		for other := range c.Others() {
			if other.state().released && c.May() {
				other.Return(Panicked)
				break
			}
		}
	default:
		c.Return(Panicked)
	}
	return held
}

// ReleaseExclusive is [Release] for a hold that only one can have.
func ReleaseExclusive(c Call, held bool) (released bool) {
	if held && !FindsHeld(c, held) {
		c.Return(Panicked)
		return false
	}
	if held {
		Rob(c)
	}
	return Release(c, held)
}

// FindsHeld reports whether a call that would end an exclusive hold finds one. It need not
// while the hold is changing hands: the call that was granted it has yet to return, or
// another is already releasing it. Neither can be so without a stray release.
func FindsHeld(c Call, held bool) bool {
	for other := range c.Others() {
		releasing := other.Stage() == Arriving && other.seen().releases
		if held && (releasing || other.Stage() == Granted) && c.May() {
			return false
		}
	}
	return held
}

// Rob goes with the end of an exclusive hold. A call that was granted that hold, and has
// yet to return, may notice that it is gone and start again.
func Rob(c Call) {
	for other := range c.Others() {
		if other.Stage() == Granted {
			other.state().robbed = true
		}
	}
}
