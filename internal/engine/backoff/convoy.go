package backoff

import (
	"time"

	"github.com/proberen/proberen/internal/sys/machine"
)

// HandOff says to whom a release left the lock.
type HandOff uint8

const (
	// ToNobody means that the release served no waiter. A lock also reports it for a release
	// after which the caller must not yield.
	ToNobody HandOff = iota
	// ToSpinner means that the lock went to a waiter that is running.
	ToSpinner
	// ToSleeper means that it went to a waiter that is parked, or that has been woken and has
	// yet to run.
	ToSleeper
	// ToLastSleeper means that the release emptied the queue of a semaphore. That is weak
	// evidence of a convoy, because it also happens in a pool, where one goroutine does all the
	// acquiring and the goroutines that it starts do all the releasing. So the releaser yields
	// only once in lastSleeperLength hand-offs.
	ToLastSleeper
	// ToStarved means that a barging lock went to a waiter that newcomers had passed for long
	// enough. Such hand-offs are at least Patience apart, so they are allowed more than shortHold.
	ToStarved
)

const (
	// A streak of convoyLength is a convoy. No streak grows past lastSleeperLength.
	convoyLength, lastSleeperLength = 16, 256

	// A hold of shortHold or more ends a streak. With such holds, spinning could not keep the
	// queue empty even if it drained, and a context switch adds little to each.
	shortHold = 12 * time.Microsecond

	// A streak also ends if no waiter resumes for streakLifetime. The last holder of a convoy
	// usually releases by the fast path, which records nothing, so without this its streak would
	// be there for the next waiter to continue, however much later that came.
	streakLifetime = time.Millisecond

	// Patience is for how long newcomers may take a barging lock ahead of its longest waiter.
	Patience = 20 * time.Microsecond
)

// A streak counts one lock's quick hand-offs in a row. The lock's address is in the same word as
// the count, so that no race can give one lock the count of another.
//
//	Bits   Meaning
//	0-8    the length
//	9      handedOn
//	10-63  the address of the lock
type streak uint64

const (
	// handedOn is set if the lock has been handed to a waiter since the length last grew. Without
	// it, many waiters that each got a permit and still hold it would look like a convoy.
	handedOn   streak = 1 << 9
	ownerShift        = 10
)

func (s streak) length() int   { return int(s & (handedOn - 1)) }
func (s streak) owner() streak { return s >> ownerShift << ownerShift }

// load returns the slot's streak, which may be another lock's, and how long before now its last
// waiter resumed.
func (h History) load(now machine.Instant) (s streak, sinceResumed time.Duration) {
	// A waiter writes these in the opposite order, so a streak that has been replaced is never
	// paired with the fresh time of its replacement.
	sinceResumed = now.Sub(h.slot.resumed.Load())
	return streak(h.slot.streak.Load()), sinceResumed
}

// replace changes the streak, unless another goroutine has just done so.
func (h History) replace(old, next streak) {
	if next != old {
		h.slot.streak.CompareAndSwap(uint64(old), uint64(next))
	}
}

// active reports whether s is this lock's streak, and has begun.
func (h History) active(s streak) bool { return s.owner() == h.owner && s.length() > 0 }

// Resumed records that the caller parked, was handed the lock, and is running again.
func (h History) Resumed() { h.ResumedInBatch(false) }

// ResumedInBatch is Resumed for a lock whose release can admit many waiters at once. follower
// is true for all of those but the first. A follower shows that the lock is still in brisk use,
// but does not make the streak longer.
func (h History) ResumedInBatch(follower bool) {
	now := machine.Tick()
	switch s, sinceResumed := h.load(now); {
	case s.owner() != h.owner && s.length() > 0 && sinceResumed < shortHold:
		// Another lock is using the slot. If two convoys kept taking it from each other, neither
		// would be noticed. This way the other drains first.
		return
	case !h.active(s) || sinceResumed >= streakLifetime:
		h.replace(s, h.owner+1)
	case s&handedOn != 0 && !follower && s.length() < lastSleeperLength:
		h.replace(s, s-handedOn+1)
	}
	h.slot.resumed.Store(uint32(now))
}

// InConvoy reports whether a release at this moment would be part of a convoy.
func (h History) InConvoy() bool {
	if streak(h.slot.streak.Load()).length() < convoyLength {
		return false // the usual case, which need not read the clock
	}
	s, sinceResumed := h.load(machine.Tick())
	return h.active(s) && s.length() >= convoyLength && sinceResumed < shortHold
}

// Forget ends the streak of a lock whose memory is about to become another lock, as when a keyed
// table reuses an entry. It uses only the lock's address, and never waits.
func Forget[T any](lock *T) {
	// An owner of 0 is the streak that a test in the model checker has given to all locks at once.
	if h := Of(lock); h.owner != 0 && h.active(streak(h.slot.streak.Load())) {
		h.slot.streak.Store(0)
	}
}

// YieldAfterUnlock follows a release that left the lock as to says. It yields if the lock is in
// a convoy, pauses if it is in a tight loop, and otherwise returns at once. It uses only the
// lock's address. It must not follow a release that is made during a cancellable wait, or to undo
// one.
func YieldAfterUnlock[T any](lock *T, to HandOff) {
	if to != ToNobody {
		Of(lock).yieldAfterUnlock(to)
	}
}

func (h History) yieldAfterUnlock(to HandOff) {
	if to == ToSpinner {
		h.pauseInTightLoop()
		return
	}
	longHold := shortHold
	if to == ToStarved {
		longHold = 10 * Patience
	}
	switch s, sinceResumed := h.load(machine.Tick()); {
	case !h.active(s):
	case sinceResumed >= longHold:
		h.replace(s, 0)
	case to == ToLastSleeper && s.length() >= lastSleeperLength:
		h.replace(s, 0)
		h.yieldUntilDrained()
	default:
		h.replace(s, s|handedOn)
		if to != ToLastSleeper && s.length() >= convoyLength {
			h.yieldUntilDrained()
		}
	}
}

// pauseInTightLoop follows a hand-off to a spinning waiter. If the last one was only a moment
// ago, two processors are passing the lock back and forth, and the caller lets the other one
// have it alone for a while.
func (h History) pauseInTightLoop() {
	now := machine.Tick()
	if now.Sub(h.slot.handedToSpinner.Load()) < tightLoop {
		machine.Pause(longPause)
		now = machine.Tick()
	}
	h.slot.handedToSpinner.Store(uint32(now))
}

// yieldUntilDrained yields for as long as the convoy goes on, up to convoyYields times. A caller
// that came back sooner would join the queue again, and keep the convoy going.
func (h History) yieldUntilDrained() {
	// Spins fail in a convoy, but may well win once it has drained. So the next waiter is to try.
	if h.slot.failedSpins.Load() >= toleratedFailures {
		h.slot.failedSpins.Store(probeEvery)
	}
	for range convoyYields {
		machine.Yield()
		if !h.InConvoy() {
			return
		}
	}
}
