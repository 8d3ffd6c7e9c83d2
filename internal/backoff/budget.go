//go:build !model

package backoff

import "time"

// Pauses are counted in spin-wait hints, which take from 3 to 40 ns depending on
// the processor. No schedule lasts more than a few microseconds on the slowest.
var (
	watching   = schedule{first: 1, longest: 4, rounds: 24}
	glancing   = schedule{first: 16, longest: 16, rounds: 4}
	barging    = schedule{first: 3, longest: 6, rounds: 2}
	contending = schedule{first: 96, longest: 192, rounds: 2}
)

const (
	collisionPause = 128
	lobbyYields    = 4
	// After freeMisses spins in vain, only one arrival in probeEvery spins.
	freeMisses, probeEvery = 4, 256
	// goroutineYields is how often a spinner yields before its thread does too.
	goroutineYields = 16
	// worthMoving is the least processor time, the cost of moving included, for
	// which it pays to wake a goroutine on another processor.
	worthMoving = 3 * time.Microsecond

	fewestShards, mostShards = 16, 256
)

// A barging lock hands over to its longest waiter once that waiter has been at
// the front for Patience, or has been passed MaxPasses times there.
const (
	Patience  = 20 * time.Microsecond
	MaxPasses = 1024
)

// Reliance is for how many hand-overs to plain waiters, after one to a predicate waiter,
// a monitor takes its callers to be relying on each other.
const Reliance = 1024
