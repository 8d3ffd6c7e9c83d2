package backoff

import (
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/sys/machine"
)

// History is what is remembered of a lock's recent waits. It is kept apart from the lock,
// by address, so that it takes no room there and can be used after a release, when the lock
// must not be touched. It only steers performance: an update may be lost, and two locks may
// share one.
type History struct {
	resumed machine.Hint // when a woken waiter last resumed with the lock
	streak  machine.Hint // how many have, since a release that did not come soon after one
	passed  machine.Hint // when the lock last went to a spinner
	misses  machine.Hint // how many waits in a row outlasted their spin
	_       cpu.CacheLinePad
}

var histories [lockSlots]History

// Of returns the history of a lock, which it does not touch.
func Of[T any](lock *T) *History { return &histories[uintptr(unsafe.Pointer(lock))%lockSlots] }

// Spin follows an attempt on the lock that came to pace, and goes on as the function of that
// name does. But it looks only once while spins keep failing. They do where holds are long,
// and where the waiter has just started the goroutine that will release: a spin only keeps that
// one from the processor.
func (h *History) Spin(pace Pace, look func() Pace) (won bool) {
	if pace == Won || pace == Park {
		return pace == Won
	}
	n := h.misses.Load()
	if n >= freeMisses && n%probeEvery != 0 {
		pace = look()
	} else {
		pace = new(spinner).spin(pace, look)
	}
	if pace == Won && h.misses.Load() != 0 {
		h.misses.Store(0)
	} else if pace != Won && pace != Park {
		h.misses.Store(h.misses.Load() + 1)
	}
	return pace == Won
}
