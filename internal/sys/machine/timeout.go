package machine

import (
	"math"
	"time"
)

// Forever is the timeout of a wait that has none.
const Forever time.Duration = math.MaxInt64

// neverDone stands in for the Done channel of a context that has none, in a wait that may time
// out. Unpark tells by that channel whether the sleeper is on the sync.Cond or in a select.
var neverDone = make(<-chan struct{})

// AllowTimeout makes the parker sleep in a select from now on, even if it was armed with nil.
// It does not allocate. It must not overlap a park or an Unpark.
//
//go:norace
func (p *parker) AllowTimeout() {
	if p.done == nil {
		p.done = neverDone
	}
}

// ParkWithTimeout is ParkUntilDone that also calls leave if the timeout passes first. The
// parker must have been armed with a channel, or AllowTimeout must have been called.
//
//go:norace
func (p *parker) ParkWithTimeout(timeout time.Duration, leave func() bool) (woken bool) {
	if p.wake == nil {
		p.wake = make(chan struct{}, 1)
		p.wake <- struct{}{}
	}
	if !p.arrive() {
		return true
	}
	done := p.done
	if done == neverDone {
		done = nil // synctest would not count a select on a global channel as durably blocked
	}
	var expired <-chan time.Time
	if timeout != Forever {
		timer := time.NewTimer(timeout)
		defer timer.Stop()
		expired = timer.C
	}
	select {
	case p.wake <- struct{}{}:
		return true
	case <-done:
	case <-expired:
	}
	if leave() {
		return false
	}
	p.wake <- struct{}{}
	return true
}
