//go:build model

package atomic

import "github.com/proberen/proberen/internal/verify/model"

// Parker blocks a task, and fails the schedule on any use that would make the real
// one lose a wake-up or wake the wrong goroutine. Outside a task it is the real one.
type Parker struct {
	sleeper

	// How often the task has parked, been woken, and noticed that.
	parked, woken, risen int
}

// Disarm drops every reference that Arm and parking took.
func (p *Parker) Disarm() {
	if model.Exploring() {
		model.Assert(p.risen == p.woken, "a waiter was recycled with a wake-up pending")
		p.parked, p.woken, p.risen = 0, 0, 0
	}
	p.sleeper.Disarm()
}

// Park unlocks held and sleeps until it is woken.
func (p *Parker) Park(held Unlocker) {
	if !model.Exploring() {
		p.sleeper.Park(held)
		return
	}
	p.parked++
	held.Unlock()
	model.Sleep("park", p.rung)
	p.risen++
}

// ParkUntilDone is Park, but returns false if the armed channel is closed first. If
// both have happened it may return either way, as a select may.
func (p *Parker) ParkUntilDone(held Unlocker) (woken bool) {
	if !model.Exploring() {
		return p.sleeper.ParkUntilDone(held)
	}
	p.parked++
	held.Unlock()
	model.Sleep("park", func() bool { return p.rung() || closed(p.done) })
	if !p.rung() || closed(p.done) && model.Choose("cancellation wins", 2) == 1 {
		return false
	}
	p.risen++
	return true
}

// AwaitUnpark follows a ParkUntilDone that returned false, and sleeps until Unpark.
func (p *Parker) AwaitUnpark() {
	if !model.Exploring() {
		p.sleeper.AwaitUnpark()
		return
	}
	model.Sleep("park", p.rung)
	p.risen++
}

// Unpark wakes the sleeper.
func (p *Parker) Unpark() {
	if !model.Exploring() {
		p.sleeper.Unpark()
		return
	}
	model.Step("wake")
	model.Assert(p.woken < p.parked, "a waiter was woken twice, or before it parked")
	p.woken++
}

func (p *Parker) rung() bool { return p.woken == p.parked }
