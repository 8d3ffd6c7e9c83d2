//go:build model

package machine

import (
	"time"

	"github.com/proberen/proberen/internal/verify/model"
)

// Parker blocks a task of the model checker. It fails the test on any use that would make the real
// parker lose a wake-up or wake the wrong goroutine. Outside the model checker it is the real
// parker.
type Parker struct {
	parker

	armed, asleep, woken bool
}

// Arm starts a round, and says that waits are to end early once done is closed.
func (p *Parker) Arm(done <-chan struct{}) {
	p.armed, p.asleep = true, false
	p.parker.Arm(done)
}

// Disarm ends the use of the parker, and checks that no wake-up is still pending.
func (p *Parker) Disarm() {
	if model.Exploring() {
		model.Assert(!p.woken, "a waiter was recycled with a wake-up pending")
	}
	p.armed = false
	p.parker.Disarm()
}

// Awaited reports whether the other side has arrived in this round.
func (p *Parker) Awaited() bool {
	if !model.Exploring() {
		return p.parker.Awaited()
	}
	return p.asleep || p.woken
}

// Park sleeps until Unpark.
func (p *Parker) Park() {
	if model.Exploring() {
		p.ParkUntilDone(Forever, nil)
	} else {
		p.parker.Park()
	}
}

// modelHorizon is when the model's time ends: a timeout that falls later never passes. That keeps a
// search finite when a waiter sets a new timeout each time that one passes.
const modelHorizon = time.Second

// ParkUntilDone sleeps until Unpark, or until the armed channel is closed or the timeout passes and
// cancelWait reports true. If both kinds of event have happened the model checker tries both
// outcomes, because a select could pick either.
//
// The timer is a task of its own, so it can fire between any two steps. It moves the clock.
func (p *Parker) ParkUntilDone(timeout time.Duration, cancelWait func() bool) (woken bool) {
	if !model.Exploring() {
		return p.parker.ParkUntilDone(timeout, cancelWait)
	}
	model.OutsideQueueLock("park")
	expired := false
	if start := Clock(); timeout < modelHorizon-start {
		model.Go("timer", func() {
			if expired = p.asleep; expired {
				model.Elapse(max(start+timeout-Clock(), 0))
			}
		})
	}
	p.asleep = true
	model.Sleep("park", func() bool { return p.woken || expired || closed(p.done) })
	if !p.woken || (expired || closed(p.done)) && model.Choose("cancellation wins", 2) == 1 {
		if cancelWait() {
			p.asleep = false
			return false
		}
		model.Sleep("park", func() bool { return p.woken })
	}
	p.asleep, p.woken = false, false
	return true
}

// Unpark ends this round's Park, whether or not that has begun.
func (p *Parker) Unpark() {
	if !model.Exploring() {
		p.parker.Unpark()
		return
	}
	model.OutsideQueueLock("wake")
	model.Step("wake")
	model.Assert(p.armed && !p.woken, "a waiter was woken twice, or after it was recycled")
	p.woken = true
}
