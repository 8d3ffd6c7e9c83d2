package spec

// Acquisition specifies a call that acquires a lock, a semaphore or a monitor. Its Rule method
// has the rules of cancellation, which all types share, and its fields are the steps that differ
// from type to type. Arrive is required, and so is GiveBack if the call can be cancelled.
type Acquisition[S comparable] struct {
	// Arrive grants the call, queues it or refuses it.
	Arrive Rule[S]
	// Wait is the step of a call in the queue. It is for a type whose waiters take the lock
	// themselves, and are not handed it by a release.
	Wait Rule[S]
	// AfterCancel runs after a cancelled call has left the queue. It serves the waiters that this
	// call was holding back.
	AfterCancel Rule[S]
	// Keep is the last step of a call that was granted. By default it returns OK.
	Keep Rule[S]
	// GiveBack undoes a grant, and reports false if a stray release has left nothing to undo.
	GiveBack func(s *S, c Call) (held bool)
}

// Rule is the acquisition's [Rule]. A call whose context has ended may fail at any stage, and
// leaves nothing behind. It must fail if the context ended before the call began, or before the
// call was granted.
func (a Acquisition[S]) Rule(s *S, c Call) {
	switch c.Stage() {
	case Arriving:
		if c.SeesEnded(c) {
			c.Return(Canceled)
		} else {
			a.Arrive(s, c)
		}
	case Waiting:
		if c.Ended() && c.May() {
			c.Return(Canceled)
			a.AfterCancel.apply(s, c)
		} else {
			a.Wait.apply(s, c)
		}
	case Granted:
		a.confirm(s, c)
	}
}

// confirm takes the step of a call that has been granted.
func (a Acquisition[S]) confirm(s *S, c Call) {
	switch {
	case c.state().lostGrant && c.May():
		c.Restart()
	case c.state().grantedLate || c.Ended() && c.May():
		c.Return(Canceled)
		c.state().released = true
		if !a.GiveBack(s, c) && c.May() {
			c.Return(Panicked) // a stray release took the grant, and this call panics in its place
		}
	case a.Keep != nil:
		a.Keep(s, c)
	default:
		c.Return(OK)
	}
}

func (r Rule[S]) apply(s *S, c Call) {
	if r != nil {
		r(s, c)
	}
}

// Try fixes the result of a call such as TryLock, and reports whether it succeeds. It fails if
// able is false. Otherwise it must succeed, unless another call is using the value.
func Try(c Call, able bool) (succeeds bool) {
	succeeds = able && (!c.Contended() || !c.May())
	c.Return(Bool(succeeds))
	return succeeds
}
