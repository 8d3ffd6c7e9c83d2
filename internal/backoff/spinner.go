package backoff

import (
	"time"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/machine"
)

// Spinner paces one wait. Its methods that report a bool pause and report true, or report
// false when it is time to park. The zero value has its whole budget.
type Spinner struct {
	spent, yields uint32
	exhausted     bool
}

// Watch is for a goroutine that waits for its own turn. Nobody else can take that, so it
// looks often.
func (s *Spinner) Watch() bool { return s.pause(min(s.spent+2, watchPause)) }

// Contend is for a goroutine that competes for a lock that is held.
func (s *Spinner) Contend() bool { return s.pause(min(s.spent+watchPause, lookPause)) }

// tightLoop is how soon after its last wait a goroutine in a tight loop has to wait again.
const tightLoop = 1500 * time.Nanosecond

// lastWaits is when each goroutine last paused in GiveWay, as far as a hash tells them apart.
var lastWaits [goroutineSlots]struct {
	at machine.Hint
	_  cpu.CacheLinePad
}

// GiveWay is Contend for a lock on which a tight loop is costly and yet seldom collides. It
// tells one by the clock instead, which also slows some loads that are not quite one.
func (s *Spinner) GiveWay() (paused bool) {
	if s.exhausted {
		return false
	}
	last := &lastWaits[goroutineSlot()].at
	if s.spent == 0 && machine.Tick().Sub(last.Load()) < tightLoop {
		paused = s.pause(longPause)
	} else {
		paused = s.Contend()
	}
	last.Store(uint32(machine.Tick()))
	return paused
}

// Collide is for one that saw the lock free and still lost it, as it does to a tight loop.
func (s *Spinner) Collide() bool { return s.pause(longPause) }

func (s *Spinner) pause(hints uint32) bool {
	if s.exhausted || machine.Parallelism() == 1 || hook.On && hook.Scheduled() {
		s.exhausted = true
		return false
	}
	if s.spent >= spinBudget {
		s.exhausted = true
		machine.MeasureParallelism() // GOMAXPROCS may have dropped to 1
		return false
	}
	machine.Pause(hints)
	s.spent += hints
	return true
}

// Wait is Watch for a waiter that never parks, and yields instead.
func (s *Spinner) Wait() { s.yieldUnless(s.Watch()) }

// Compete is GiveWay for a waiter that never parks.
func (s *Spinner) Compete() { s.yieldUnless(s.GiveWay()) }

// BackOff is Collide for a waiter that never parks.
func (s *Spinner) BackOff() { s.yieldUnless(s.Collide()) }

func (s *Spinner) yieldUnless(paused bool) {
	switch {
	case paused:
	case s.yields < goroutineYields:
		s.yields++
		machine.Yield()
	default:
		// The awaited goroutine may be on a thread that is itself waiting for this
		// core, and would otherwise get it only when our time slice ends.
		machine.YieldThread()
		machine.Yield()
	}
	machine.AwaitChange()
}
