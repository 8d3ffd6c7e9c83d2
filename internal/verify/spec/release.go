package spec

// Release fixes the result of a call that releases a lock, and reports whether the release takes
// effect. A lock belongs to no goroutine, so it does whenever the lock is held.
//
// A stray release, which is one of a lock that is not held, panics and changes nothing. If it
// races with another call, it may return normally instead. The panic may then come from another
// release that has not returned yet.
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

// ReleaseExclusive is [Release] for a lock that has only one holder at a time.
func ReleaseExclusive(c Call, held bool) (released bool) {
	if held && !FindsHeld(c, held) {
		c.Return(Panicked)
		return false
	}
	if held {
		RevokeGrant(c)
	}
	return Release(c, held)
}

// FindsHeld reports whether a call that releases an exclusive lock finds it held. It may find it
// free while the lock is changing hands: when the call that was granted the lock has not
// returned yet, or when another call is already releasing it. A program can only get there with
// a stray release.
func FindsHeld(c Call, held bool) bool {
	for other := range c.Others() {
		releasing := other.Stage() == Arriving && other.seen().releases
		if held && (releasing || other.Stage() == Granted) && c.May() {
			return false
		}
	}
	return held
}

// RevokeGrant must be called when an exclusive lock is released. If a call has been granted that lock
// and has not returned yet, the release was a stray one and has taken the lock from it. That
// call may then notice, and start again.
func RevokeGrant(c Call) {
	for other := range c.Others() {
		if other.Stage() == Granted {
			other.state().lostGrant = true
		}
	}
}
