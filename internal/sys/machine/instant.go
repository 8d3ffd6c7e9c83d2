package machine

import "time"

// Instant is a reading of the clock that is small enough for a [Hint]. Its unit is 64 ns, so it
// wraps around every few minutes.
type Instant uint32

const tickShift = 6

// Sub returns how far apart t and another reading are, in either order.
func (t Instant) Sub(other uint32) time.Duration {
	return (time.Duration(int32(uint32(t)-other)) << tickShift).Abs()
}
