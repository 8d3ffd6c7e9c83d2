//go:build model

package atomic

import "github.com/proberen/proberen/internal/model"

// Parker blocks a task, and fails the schedule on any use that would make the real
// one lose a wake-up or wake the wrong goroutine. Outside a task it is the real one.
type Parker struct {
	sleeper
	listening int // tasks that an Unpark now would wake
	rings     int
	rung      int // tasks that were woken and have yet to notice
}

// Disarm drops every reference that Arm and parking took.
func (p *Parker) Disarm() {
	if model.Exploring() {
		model.Assert(p.rung == 0, "a waiter was recycled with a wake-up pending")
		p.listening = 0
	}
	p.sleeper.Disarm()
}

// Park unlocks held and sleeps until Unpark.
func (p *Parker) Park(held Unlocker) {
	if !model.Exploring() {
		p.sleeper.Park(held)
		return
	}
	rings := p.rings
	p.listening++
	held.Unlock()
	model.Sleep("park", func() bool { return p.rings != rings })
	p.rung--
}

// ParkUntilDone is Park, but returns false if the armed channel is closed first. If
// both have happened it may return either way, as a select may.
func (p *Parker) ParkUntilDone(held Unlocker) (woken bool) {
	if !model.Exploring() {
		return p.sleeper.ParkUntilDone(held)
	}
	p.listening++
	held.Unlock()
	model.Sleep("park", func() bool { return p.rung > 0 || closed(p.done) })
	if p.rung == 0 || closed(p.done) && model.Choose("cancellation wins", 2) == 1 {
		return false
	}
	p.rung--
	return true
}

// AwaitUnpark sleeps until Unpark.
func (p *Parker) AwaitUnpark() {
	if !model.Exploring() {
		p.sleeper.AwaitUnpark()
		return
	}
	model.Sleep("park", func() bool { return p.rung > 0 })
	p.rung--
}

// Unpark wakes the sleeper.
func (p *Parker) Unpark() {
	if !model.Exploring() {
		p.sleeper.Unpark()
		return
	}
	model.Step("wake")
	model.Assert(p.listening > 0, "a waiter was woken twice, or before it parked")
	p.rings++
	p.listening, p.rung = 0, p.rung+p.listening
}
