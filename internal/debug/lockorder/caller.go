package lockorder

import (
	"time"

	"github.com/proberen/proberen/internal/debug/goroutine"
)

// ScheduledRun returns a number for the run of a test, under a scheduler, that the caller is
// part of, or 0 if there is none. It is set while packages are initialized.
var ScheduledRun = func() uint64 { return 0 }

// A caller says who made a call, and when.
type caller struct {
	goroutine uint64
	time      instant
	run       uint64 // the result of ScheduledRun
}

// whoCalls describes the current call. The mutex must not be held.
func whoCalls() caller {
	c := caller{goroutine: goroutine.ID(), time: now()}
	if c.time.inBubble() {
		c.run = ScheduledRun()
	}
	return c
}

// An instant is the time since the program started.
type instant time.Duration

var programStart = time.Now()

func now() instant { return instant(time.Since(programStart)) }

// inBubble reports whether i was read from the clock of a synctest bubble, which starts in the
// year 2000.
func (i instant) inBubble() bool { return i < 0 }

// since returns the time from earlier to i, or 0 if only one of them is a bubble's.
func (i instant) since(earlier instant) time.Duration {
	if i.inBubble() != earlier.inBubble() {
		return 0
	}
	return max(time.Duration(i-earlier), 0)
}
