package backoff

import (
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/sys/machine"
)

// History is what is remembered about the recent waits for one lock. It refers to a slot in a
// global table, so it takes no room in the lock, and it can be used after a release, when the
// lock must not be touched. No lock protects it: it only steers performance, so an update may be
// lost.
type History struct {
	slot  *slot
	owner streak // this lock's streak, with a length of 0
}

// A slot is shared by all the locks whose addresses are equal modulo lockSlots.
type slot struct {
	// The evidence of a convoy belongs to one lock at a time, which streak names. To act on
	// another lock's evidence would be to yield for nothing, and perhaps to stall.
	streak  machine.WideHint // a streak
	resumed machine.Hint     // when a woken waiter last resumed holding that lock

	// The hints for spinning are common to the slot's locks. A wrong one costs at most a spin, a
	// pause or a park, each of a few microseconds.
	handedToSpinner machine.Hint // when a lock was last handed to a waiter that was spinning
	failedSpins     machine.Hint // how many waits in a row did not end during their spin

	_ cpu.CacheLinePad
}

var slots [lockSlots]slot

// Of returns the history of a lock. It uses only the lock's address.
func Of[T any](lock *T) History {
	address := uintptr(unsafe.Pointer(lock))
	return History{&slots[address%lockSlots], streakOwner(address)}
}

// Spin is the function [Spin] for a caller that has had its first look already, with the result
// pace. It also learns from the lock's history: while spins keep failing, it looks only once
// more, without a pause.
//
// Spins fail where holds are long. They also fail where the waiter has just started the goroutine
// that will release, because that is queued on the very processor that the spin keeps busy.
func (h History) Spin(pace Pace, look func() Pace) (won bool) {
	if pace == Won || pace == Park {
		return pace == Won
	}
	failed := &h.slot.failedSpins
	if skipsSpin(failed.Load()) {
		pace = look()
	} else {
		pace = new(spinner).spin(pace, look)
	}
	if pace == Won && failed.Load() != 0 {
		failed.Store(0)
	} else if pace != Won && pace != Park {
		failed.Store(failed.Load() + 1)
	}
	return pace == Won
}

// WorthSpinning reports whether [History.Spin] would really spin now. It is for a caller that has
// work to do before it can spin. A refusal counts as a failed spin, so that one wait in probeEvery
// still finds out whether spinning has begun to pay again.
func (h History) WorthSpinning() bool {
	if runsAlone() {
		return false
	}
	failed := &h.slot.failedSpins
	if n := failed.Load(); skipsSpin(n) {
		failed.Store(n + 1)
		return false
	}
	return true
}

// skipsSpin reports whether a wait goes without its spin, after the given number of failed ones.
func skipsSpin(failures uint32) bool {
	return failures >= toleratedFailures && failures%probeEvery != 0
}
