//go:build !model

package backoff

import "time"

// rests says for how long the waiters at a barrier park without spinning. The first entry is for
// a new barrier, and each attempt at spinning that fails moves on to the next. The last is long
// enough to make the cost of the failed attempts negligible.
var rests = [...]rest{
	{rounds: 16},
	{rounds: 64},
	{rounds: 256, time: 4 * time.Millisecond},
	{rounds: 256, time: 16 * time.Millisecond},
	{rounds: 1024, time: 64 * time.Millisecond},
	{rounds: 1024, time: 256 * time.Millisecond},
}

const (
	// looksPerTick is how many looks a spinner at a barrier takes between readings of the clock.
	looksPerTick = 64
	// looksWithoutClock is how many looks it takes in all if the clock stands still.
	looksWithoutClock = 4096
)
