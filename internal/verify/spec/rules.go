package spec

// Acquisition is the cancellation rules of a lock, a semaphore or a monitor, around the
// steps that differ from type to type. Only Arrive is required.
type Acquisition[S comparable] struct {
	// Arrive grants the call, queues it or refuses it.
	Arrive Rule[S]
	// Wait is the step of a call in the queue, for a type whose waiters serve themselves.
	Wait Rule[S]
	// Withdrawn lets through those that a call which has left the queue was holding back.
	Withdrawn Rule[S]
	// Keep is the last step of a call that was granted. By default it returns OK.
	Keep Rule[S]
	// GiveBack undoes a grant, and reports false if a stray release has left nothing to undo.
	GiveBack func(s *S, c Call) (held bool)
}

// Rule is the acquisition's [Rule]. A call whose context has ended may fail at any stage,
// and leaves nothing behind. It must fail if that was before the call, or before its grant.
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
			a.Withdrawn.apply(s, c)
		} else {
			a.Wait.apply(s, c)
		}
	case Granted:
		a.confirm(s, c)
	}
}

func (a Acquisition[S]) confirm(s *S, c Call) {
	switch {
	case c.state().robbed && c.May():
		c.Restart()
	case c.state().late || c.Ended() && c.May():
		c.Return(Canceled)
		c.state().released = true
		if !a.GiveBack(s, c) && c.May() {
			c.Return(Panicked) // the call inherits the stray release that took its hold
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

// Try settles a try call, and reports whether it succeeds. It can only if it is able to,
// and then must unless somebody else is touching the value.
func Try(c Call, able bool) (succeeds bool) {
	succeeds = able && (!c.Contended() || !c.May())
	c.Return(Bool(succeeds))
	return succeeds
}
