package machine

import (
	"sync"

	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/race"
)

// A parker is where one Park meets one Unpark, in either order, round after round.
//
// It sleeps in a way that synctest counts as durably blocked. A wait that cannot be
// cancelled sleeps on a sync.Cond, which needs no allocation. One that can sleeps on a
// channel, made anew after every Arm because a channel belongs for ever to the bubble in
// which it was made.
type parker struct {
	round uint64        // rises with each Arm or Rearm
	met   atomic.Uint64 // the last round to which either side has come
	done  <-chan struct{}
	cond  sync.Cond
	// wake is full. The sleeper sends and the waker receives, because the race detector
	// takes a send for a read of the channel, which would race with the sleeper's make.
	wake chan struct{}
}

// Arm readies the parker for waits that end early once done, which may be nil, is closed.
//
//go:norace
func (p *parker) Arm(done <-chan struct{}) {
	p.round++
	p.done, p.cond.L = done, (*commit)(p)
}

// Disarm drops every reference that Arm and parking took.
//
//go:norace
func (p *parker) Disarm() { p.done, p.wake = nil, nil }

// Done returns what Arm was given.
//
//go:norace
func (p *parker) Done() <-chan struct{} { return p.done }

// Awaited reports, to a side that has yet to come to this round, whether the other has.
//
//go:norace
func (p *parker) Awaited() bool { return p.met.Load() == p.round }

// arrive reports whether the caller is the first of the two.
//
//go:norace
func (p *parker) arrive() (first bool) {
	round := p.round // once both have come, it may rise
	return p.met.Load() != round && p.met.Swap(round) != round
}

// Rearm starts the next round, once a Park has returned.
//
//go:norace
func (p *parker) Rearm() { p.round++ }

// Park sleeps until Unpark. It is for a parker armed with nil.
func (p *parker) Park() { p.cond.Wait() }

// ParkUntilDone is Park for a parker armed with a channel. If that is closed first it calls
// withdraw, and returns false if that reports that no Unpark will come.
//
//go:norace
func (p *parker) ParkUntilDone(withdraw func() bool) (woken bool) {
	if p.wake == nil {
		p.wake = make(chan struct{}, 1)
		p.wake <- struct{}{}
	}
	if !p.arrive() {
		return true
	}
	select {
	case p.wake <- struct{}{}:
	case <-p.done:
		if withdraw() {
			return false
		}
		p.wake <- struct{}{}
	}
	return true
}

// commit is the Cond's Locker. Cond.Wait calls Unlock once the goroutine is on the Cond's
// list, so a Signal that follows cannot be missed.
type commit parker

func (*commit) Lock() {}

func (c *commit) Unlock() {
	if p := (*parker)(c); !p.arrive() {
		p.cond.Signal()
	}
}

// Unpark ends a Park, now or to come, which may then reuse the parker. It never blocks.
//
//go:norace
func (p *parker) Unpark() {
	switch {
	case p.arrive():
	case p.done == nil:
		p.cond.Signal()
	default:
		race.Disable()
		<-p.wake
		race.Enable()
	}
}
