package machine

import "time"

// Instant is a reading of the clock that fits in a Hint. It wraps every few minutes.
type Instant uint32

const tickShift = 6

// Sub returns how far apart t and another reading are, in either order.
func (t Instant) Sub(other uint32) time.Duration {
	return (time.Duration(int32(uint32(t)-other)) << tickShift).Abs()
}
