package backoff

import (
	"context"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
)

// Pace is what a spinning waiter does after one look at the lock.
type Pace uint8

const (
	// Won ends the spin: the wait is over.
	Won Pace = iota
	// Park ends a spin that is not worth going on with.
	Park
	// Watch is for a goroutine that waits for its own turn. Nobody else can take that, so it
	// looks often.
	Watch
	// Contend is for one that competes for a lock that is held.
	Contend
	// BackOff is Contend for a lock on which a tight loop is costly and yet seldom collides. It
	// tells one by the clock instead, which also slows some loads that are not quite one.
	BackOff
	// LostRace is for one that saw the lock free and still lost it, as it does to a tight loop.
	LostRace
)

// WonOr returns Won if won, and otherwise pace.
func WonOr(won bool, pace Pace) Pace {
	if won {
		return Won
	}
	return pace
}

// Spin calls look, pausing as that says, and reports false if it is time to park.
func Spin(look func() Pace) (won bool) { return new(spinner).spin(look(), look) == Won }

// Until is for a waiter that never parks, and yields instead. It returns once done is true.
func Until(pace Pace, done func() bool) {
	for s := new(spinner); !done(); {
		s.wait(pace)
	}
}

// UntilContext is Until for a user's wait on a lock, which fails once ctx ends.
func UntilContext(ctx context.Context, pace Pace, done func() bool) error {
	for s := new(spinner); !done(); {
		if err := machine.Err(ctx); err != nil {
			return err
		}
		s.wait(pace)
		hook.Spinning(ctx)
	}
	return nil
}

// A spinner paces one wait. The zero value has its whole budget.
type spinner struct {
	spent, yields uint32
	exhausted     bool
}

// spin goes on from pace, and returns what look said last.
func (s *spinner) spin(pace Pace, look func() Pace) Pace {
	for pace != Won && pace != Park && s.pause(pace) {
		pace = look()
	}
	return pace
}

// tightLoop is how soon after its last wait a goroutine in a tight loop has to wait again.
const tightLoop = 1500 * time.Nanosecond

// lastWaits is when each goroutine last paused to BackOff, as far as a hash tells them apart.
var lastWaits [goroutineSlots]struct {
	at machine.Hint
	_  cpu.CacheLinePad
}

// pause reports false, without pausing, once the budget is spent.
func (s *spinner) pause(pace Pace) bool {
	if !s.exhausted && s.spent >= spinBudget {
		machine.MeasureParallelism() // GOMAXPROCS may have dropped to 1
		s.exhausted = true
	}
	if s.exhausted || machine.Parallelism() == 1 || hook.On && hook.Scheduled() {
		s.exhausted = true
		return false
	}
	hints, last := min(s.spent+watchPause, lookPause), &lastWaits[goroutineSlot()].at
	switch {
	case pace == Watch:
		hints = min(s.spent+2, watchPause)
	case pace == LostRace, pace == BackOff && s.spent == 0 && machine.Tick().Sub(last.Load()) < tightLoop:
		hints = longPause
	}
	machine.Pause(hints)
	if s.spent += hints; pace == BackOff {
		last.Store(uint32(machine.Tick()))
	}
	return true
}

func (s *spinner) wait(pace Pace) {
	if !s.pause(pace) {
		if s.yields++; s.yields > goroutineYields {
			// The awaited goroutine may be on a thread that is itself waiting for this
			// core, and would otherwise get it only when our time slice ends.
			machine.YieldThread()
		}
		machine.Yield()
	}
	machine.AwaitChange()
}
