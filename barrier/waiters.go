package barrier

import (
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/sys/race"
)

// The waiters of a Barrier carry no data.
type (
	waiter  = waitq.Waiter[struct{}]
	queue   = waitq.Queue[struct{}]
	wakeups = waitq.Batch[struct{}]
)

var waiters waitq.Pool[struct{}]

// wake wakes a batch of waiters, and tells the race detector that the caller happens before
// each of them. A woken goroutine completes that edge with race.Acquire on its waiter.
//
// The edges go through the waiters, not through the barrier. An edge through the barrier would
// also order a party that wakes late after the arrivals of the next round, and so hide races.
func wake[D any](woken *waitq.Batch[D]) {
	if race.Enabled {
		woken.Each(race.Release)
	}
	woken.Wake()
}
