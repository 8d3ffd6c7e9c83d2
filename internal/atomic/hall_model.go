//go:build model

package atomic

import "github.com/proberen/proberen/internal/verify/model"

// Hall blocks tasks, and fails the schedule on a wake-up that finds nobody. Outside a
// task it is the real one.
type Hall struct {
	hall

	parked, woken int // how many tasks have taken a place, and been woken
}

// Park takes a place, unlocks the door, sleeps until it is woken and locks the door.
func (h *Hall) Park() {
	if !model.Exploring() {
		h.hall.Park()
		return
	}
	model.Step("take a place")
	ahead := h.parked
	h.parked++
	h.cond.L.Unlock()
	model.Sleep("park", func() bool { return h.woken > ahead })
	h.cond.L.Lock()
}

// UnparkFirst wakes whoever took its place first.
func (h *Hall) UnparkFirst() {
	if !model.Exploring() {
		h.hall.UnparkFirst()
		return
	}
	model.Step("wake first")
	model.Assert(h.woken < h.parked, "a wake-up found nobody")
	h.woken++
}

// UnparkAll wakes all who have a place.
func (h *Hall) UnparkAll() {
	if !model.Exploring() {
		h.hall.UnparkAll()
		return
	}
	model.Step("wake all")
	h.woken = h.parked
}
