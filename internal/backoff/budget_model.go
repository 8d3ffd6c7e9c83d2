//go:build model

package backoff

import "time"

// The budgets are as small as they can be while still leading both ways, so that a
// short schedule reaches what follows each of them.
var (
	watching   = schedule{first: 1, longest: 1, rounds: 1}
	glancing   = schedule{first: 1, longest: 1, rounds: 1}
	barging    = schedule{first: 1, longest: 1, rounds: 1}
	contending = schedule{first: 1, longest: 1, rounds: 1}
)

const (
	collisionPause         = 1
	lobbyYields            = 1
	freeMisses, probeEvery = 1, 3
	goroutineYields        = 1
	worthMoving            = 3 * time.Microsecond

	fewestShards, mostShards = 2, 2
)

// A barging lock hands over to its longest waiter once that waiter has been at
// the front for Patience, or has been passed MaxPasses times there.
const (
	Patience  = 20 * time.Microsecond
	MaxPasses = 2
)

// Reliance is for how many hand-overs to plain waiters, after one to a predicate waiter,
// a monitor takes its callers to be relying on each other.
const Reliance = 1
