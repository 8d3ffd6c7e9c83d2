//go:build model

package atomic

import "github.com/proberen/proberen/internal/model"

// Parker blocks a task, and fails the schedule on any use that would make the real
// one lose a wake-up or wake the wrong goroutine. Outside a task it is the real one.
type Parker struct {
	sleeper
	listening bool // an Unpark now would be heard
	rung      bool
}

// Disarm drops every reference that Arm and parking took.
func (p *Parker) Disarm() {
	if model.Exploring() {
		model.Assert(!p.rung, "a waiter was recycled with a wake-up pending")
		p.listening = false
	}
	p.sleeper.Disarm()
}

// Park unlocks held and sleeps until Unpark.
func (p *Parker) Park(held Unlocker) {
	if !model.Exploring() {
		p.sleeper.Park(held)
		return
	}
	p.listening = true
	held.Unlock()
	p.AwaitUnpark()
}

// ParkUntilDone is Park, but returns false if the armed channel is closed first. If
// both have happened it may return either way, as a select may.
func (p *Parker) ParkUntilDone(held Unlocker) (woken bool) {
	if !model.Exploring() {
		return p.sleeper.ParkUntilDone(held)
	}
	p.listening = true
	held.Unlock()
	model.Sleep("park", func() bool { return p.rung || closed(p.done) })
	if !p.rung || closed(p.done) && model.Choose("cancellation wins", 2) == 1 {
		return false
	}
	p.listening, p.rung = false, false
	return true
}

// AwaitUnpark sleeps until Unpark.
func (p *Parker) AwaitUnpark() {
	if !model.Exploring() {
		p.sleeper.AwaitUnpark()
		return
	}
	model.Sleep("park", func() bool { return p.rung })
	p.listening, p.rung = false, false
}

// Unpark wakes the sleeper.
func (p *Parker) Unpark() {
	if !model.Exploring() {
		p.sleeper.Unpark()
		return
	}
	model.Step("wake")
	model.Assert(p.listening, "a waiter was woken that is not parked")
	model.Assert(!p.rung, "a waiter was woken twice")
	p.rung = true
}
