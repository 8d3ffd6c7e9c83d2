//go:build !model

package machine

import "time"

// Clock reads the monotonic clock by which timeouts pass. Its origin is arbitrary, so a reading
// may be negative. Inside a synctest bubble it is the bubble's clock.
func Clock() time.Duration { return Now() }
