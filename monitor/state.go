package monitor

import (
	"time"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/machine"
)

// These are the flags in the state word of a Mutex or a Monitor. The design comments in mutex.go
// and monitor_lock.go explain how each type uses them.
//
// A successor is a waiter that has been woken to compete for the lock. It keeps that role until it
// takes the lock or parks again. A Mutex has at most one, and a barging Monitor two.
const (
	// locked is set while a goroutine holds the lock, or the lock is reserved for a successor.
	locked = 1 << iota
	// queued is set while there are waiters in the queue.
	queued
	// awake is set while there is a successor.
	awake
	// handedOff is set, along with locked and awake, while the lock is reserved for a successor.
	handedOff
	// skipSpin tells a newcomer to park without spinning, because another goroutine has already
	// spun through this hold in vain. It is a hint: either value is safe at any time.
	skipSpin
	// waiterCancelled is set when a cancellation leaves a held lock with no waiter. It sends the
	// next unlock down the slow path, so that the profile can charge that wait to the holder.
	waiterCancelled

	flagBits = iota
)

// held reports whether a goroutine holds the lock in state s, so that an unlock is not a misuse.
// It is false for waitq.QueueLocked.
func held(s uint64) bool { return s&(locked|handedOff) == locked }

// The bits above the flags record how often, and since when, the waiters have been passed by
// newcomers. The goroutines that unlock keep this record. The successor could not keep it, because
// a woken goroutine can wait in a run queue for milliseconds before it runs.
const (
	// The pass count is the number of unlocks that have left the lock free for newcomers.
	onePass  = 1 << flagBits
	passMask = (1<<12 - 1) * onePass
	// The top half of the word is the time of the first of those unlocks. Its unit is
	// 1<<timeUnitShift nanoseconds, which is about a microsecond.
	timeShift     = 32
	timeUnitShift = 10

	// passRecord selects the count and the time.
	passRecord = 1<<64 - onePass

	// These fail to compile unless backoff.MaxPasses fits in the count and is a power of two.
	// countPass looks at the limits only at some counts, which include every power of two.
	_ = uint(passMask/onePass - backoff.MaxPasses)
	_ = uint(-(backoff.MaxPasses & (backoff.MaxPasses - 1)))
)

// countPass returns s with one more pass recorded. If the waiters have already been passed
// backoff.MaxPasses times, or for longer than patience, it returns s unchanged and false.
func countPass(s uint64, patience time.Duration) (next uint64, allowed bool) {
	passes := s & passMask / onePass
	// Reading the clock costs more than the lock does, so it is read only when the count is zero, a
	// power of two or a multiple of 64.
	if passes&(passes-1) != 0 && passes%64 != 0 {
		return s + onePass, true
	}
	switch now := uint32(machine.Now() >> timeUnitShift); {
	case passes == 0:
		return s + onePass | uint64(now)<<timeShift, true
	case passes < backoff.MaxPasses && now-uint32(s>>timeShift) < uint32(patience>>timeUnitShift):
		return s + onePass, true
	default:
		return s, false
	}
}

// leaveToSuccessor returns the state that follows an unlock in state s, in which there is a
// successor. The lock becomes free for anyone, unless the waiters have been passed enough. Then it
// is reserved for the successor.
func leaveToSuccessor(s uint64, patience time.Duration) (next uint64, reserved bool) {
	s, allowed := countPass(s&^(skipSpin|waiterCancelled), patience)
	if allowed {
		return s &^ locked, false
	}
	return s | handedOff, true
}
