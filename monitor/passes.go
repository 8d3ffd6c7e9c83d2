package monitor

import (
	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/machine"
)

// Above its flags, the state of a Mutex records how long its first waiter has been first.
// Unlockers keep the record, not the waiter, because a woken goroutine can lie in a run
// queue for milliseconds.
const (
	// How many unlocks the first waiter has seen.
	onePass  = 1 << flagBits
	passMask = (1<<12 - 1) * onePass
	// When the first of those unlocks was, in ticks of about a microsecond.
	stampShift = 32
	tickShift  = 10

	patience = uint32(backoff.Patience >> tickShift)

	// The last pass must fit in the count, and must be a power of two so that it is timed.
	_ = uint(passMask/onePass - backoff.MaxPasses)
	_ = uint(-(backoff.MaxPasses & (backoff.MaxPasses - 1)))
)

// release returns the state after an unlock that has nobody more to wake.
func release(s uint64) (next uint64, to backoff.HandOff) {
	if s&awake == 0 {
		return 0, backoff.ToNobody
	}
	s &^= outlasted
	passes := s & passMask / onePass
	// The clock costs more than the lock does.
	if passes&(passes-1) != 0 && passes%64 != 0 {
		return s - locked + onePass, backoff.ToNobody
	}
	switch now := uint32(machine.Now() >> tickShift); {
	case passes == 0:
		return s - locked + onePass | uint64(now)<<stampShift, backoff.ToNobody
	case passes < backoff.MaxPasses && now-uint32(s>>stampShift) < patience:
		return s - locked + onePass, backoff.ToNobody
	default:
		return s | handed, backoff.ToStarved
	}
}
