package backoff

import (
	"time"

	"github.com/proberen/proberen/internal/sys/machine"
)

// HandOff is to whom a release left the lock.
type HandOff uint8

const (
	// ToNobody also serves for a release after which the caller must not stand aside.
	ToNobody HandOff = iota
	// ToSpinner is to a waiter that is running.
	ToSpinner
	// ToSleeper is to one that is parked, or has yet to run.
	ToSleeper
	// ToLastSleeper empties the queue of a semaphore. That need be no convoy: one goroutine
	// may do all the acquiring, and those that it starts all the releasing.
	ToLastSleeper
	// ToStarved is by a barging lock, to a waiter that has been passed enough.
	ToStarved
)

const (
	// It is a convoy once so many woken waiters in a row have each released the lock within
	// shortHold. With longer holds spinning could not keep the queue empty, and the queue
	// shares the lock out evenly at little cost.
	convoyLength, lastSleeperLength = 16, 256
	shortHold                       = 12 * time.Microsecond

	// Patience is for how long a barging lock lets its longest waiter be passed.
	Patience = 20 * time.Microsecond
)

// Resumed is called by a woken waiter that was handed the lock.
func (h *History) Resumed() {
	h.resumed.Store(uint32(machine.Tick()))
	if n := h.streak.Load(); n < lastSleeperLength {
		h.streak.Store(n + 1)
	}
}

// InConvoy reports whether a release now would be part of a convoy.
func (h *History) InConvoy() bool {
	return h.streak.Load() >= convoyLength && machine.Tick().Sub(h.resumed.Load()) < shortHold
}

// YieldAfterUnlock follows a release, and pauses in a tight loop or yields in a convoy. It is
// never part of a wait that can be cancelled.
func YieldAfterUnlock[T any](lock *T, to HandOff) {
	if to != ToNobody {
		Of(lock).yieldAfterUnlock(to)
	}
}

func (h *History) yieldAfterUnlock(to HandOff) {
	now, hold := machine.Tick(), shortHold
	if to == ToStarved {
		hold = 10 * Patience
	}
	switch streak := h.streak.Load(); {
	case to == ToSpinner:
		if now.Sub(h.passed.Load()) < tightLoop {
			machine.Pause(longPause)
			now = machine.Tick()
		}
		h.passed.Store(uint32(now))
	case streak == 0:
	case now.Sub(h.resumed.Load()) >= hold:
		h.streak.Store(0)
	case to == ToLastSleeper && streak >= lastSleeperLength:
		h.streak.Store(0)
		h.drain()
	case to != ToLastSleeper && streak >= convoyLength:
		h.drain()
	}
}

// drain yields for as long as the convoy goes on. To come back sooner would refill it.
func (h *History) drain() {
	if h.misses.Load() >= freeMisses {
		h.misses.Store(probeEvery) // without the convoy, a spin may well win
	}
	for range convoyYields {
		machine.Yield()
		if !h.InConvoy() {
			return
		}
	}
}
