//go:build !model

package backoff

// restLengths is for how many rounds the waiters at a barrier park without spinning, by the
// number of attempts at spinning that have failed in a row. The longest rest makes a failed
// attempt cost a few percent of even the shortest rounds.
var restLengths = [...]uint16{16, 64, 256, 1024, 8192}

const (
	// looksPerTick is how many looks a spinner at a barrier takes between readings of the clock.
	looksPerTick = 64
	// looksWithoutClock is how many it takes in all if the clock stands still.
	looksWithoutClock = 4096
)
