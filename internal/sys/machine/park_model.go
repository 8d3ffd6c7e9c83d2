//go:build model

package machine

import "github.com/proberen/proberen/internal/verify/model"

// Parker blocks a task, and fails the schedule on any use that would make the real
// one lose a wake-up or wake the wrong goroutine. Outside a task it is the real one.
type Parker struct {
	parker

	armed, asleep, woken bool
}

// Arm readies the parker for waits that end early once done is closed.
func (p *Parker) Arm(done <-chan struct{}) {
	p.armed, p.asleep = true, false
	p.parker.Arm(done)
}

// Disarm drops every reference that Arm and parking took.
func (p *Parker) Disarm() {
	if model.Exploring() {
		model.Assert(!p.woken, "a waiter was recycled with a wake-up pending")
	}
	p.armed = false
	p.parker.Disarm()
}

// Awaited reports, to a side that has yet to come, whether the other has.
func (p *Parker) Awaited() bool {
	if !model.Exploring() {
		return p.parker.Awaited()
	}
	return p.asleep || p.woken
}

// Park sleeps until Unpark.
func (p *Parker) Park() {
	if model.Exploring() {
		p.ParkUntilDone(nil)
	} else {
		p.parker.Park()
	}
}

// ParkUntilDone sleeps until Unpark, or until the armed channel is closed and withdraw agrees. If
// both have happened it may go either way, as a select may.
func (p *Parker) ParkUntilDone(withdraw func() bool) (woken bool) {
	if !model.Exploring() {
		return p.parker.ParkUntilDone(withdraw)
	}
	model.OutsideQueueLock("park")
	p.asleep = true
	model.Sleep("park", func() bool { return p.woken || closed(p.done) })
	if !p.woken || closed(p.done) && model.Choose("cancellation wins", 2) == 1 {
		if withdraw() {
			return false
		}
		model.Sleep("park", func() bool { return p.woken })
	}
	p.asleep, p.woken = false, false
	return true
}

// Unpark ends a Park, now or to come.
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
