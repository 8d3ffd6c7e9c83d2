package monitor

import (
	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
)

// A turn records how long the first waiter of a Mutex has been first: how many
// unlocks it has seen, and above that the tick of the earliest. It is zero until
// that unlock.
//
// Unlockers keep the record, not the waiter, because a woken goroutine can lie in
// a run queue for milliseconds.
type turn uint32

const (
	passBits = 12
	passMask = 1<<passBits - 1

	mostUntimed = 64

	// A tick is about a microsecond. The stamp wraps every 67 ms, which at worst
	// puts a hand-over off to the next look at the clock.
	tickShift = 10
	tickMask  = 1<<(32-turnShift-passBits) - 1
	patience  = uint32(backoff.Patience >> tickShift)

	// The last pass must fit in the count, and must be a power of two so that it is timed.
	_ = uint(passMask - backoff.MaxPasses)
	_ = uint(-(backoff.MaxPasses & (backoff.MaxPasses - 1)))
)

// timed reports whether the next unlock must look at the clock. That costs more than the
// lock does, so it is done only when the count has doubled or grown by mostUntimed, and
// when the waiter has to be woken anyway.
func (t turn) timed() bool {
	passes := t & passMask
	return passes&(passes-1) == 0 || passes%mostUntimed == 0
}

// pass counts one more unlock, or reports that the waiter has waited enough.
func (t turn) pass() (next turn, over bool) {
	if t&passMask >= backoff.MaxPasses {
		return t, true
	}
	now := uint32(atomic.Now()>>tickShift) & tickMask
	if t == 0 {
		return turn(now<<passBits | 1), false
	}
	return t + 1, (now-uint32(t>>passBits))&tickMask >= patience
}
