//go:build model

package backoff

import (
	"testing"
	"time"

	"github.com/proberen/proberen/internal/verify/model"
)

// These tests run in the model checker, because it records each yield and lets them move the
// clock. It has one slot for histories, so the two locks collide.
var lock, otherLock int

// handOffs passes lock on n times, each time from a woken waiter that has held it for hold. It
// returns how many of those releases yielded.
func handOffs(n int, hold time.Duration, to HandOff) (yields int) {
	for range n {
		Of(&lock).Resumed()
		model.Elapse(hold)
		before := model.Self().VoluntaryYields()
		if YieldAfterUnlock(&lock, to); model.Self().VoluntaryYields() > before {
			yields++
		}
	}
	return yields
}

func TestWhichReleasesYield(t *testing.T) {
	const (
		many = 3 * lastSleeperLength
		tick = 128 * time.Nanosecond // the clock of hints is coarse
	)
	for name, c := range map[string]struct {
		handOffs int
		hold     time.Duration
		to       HandOff
		want     int
	}{
		"too_few":               {convoyLength - 1, 0, ToSleeper, 0},
		"just_enough":           {convoyLength, 0, ToSleeper, 1},
		"short_holds":           {many, shortHold - tick, ToSleeper, many - convoyLength + 1},
		"long_holds":            {many, shortHold + tick, ToSleeper, 0},
		"to_nobody":             {many, 0, ToNobody, 0},
		"to_a_spinner":          {many, 0, ToSpinner, 0},
		"too_few_to_the_last":   {lastSleeperLength - 1, 0, ToLastSleeper, 0},
		"to_the_last":           {many, 0, ToLastSleeper, 3},
		"starved_for_patience":  {convoyLength, Patience, ToStarved, 1},
		"starved_by_long_holds": {many, 10*Patience + tick, ToStarved, 0},
	} {
		t.Run(name, func(t *testing.T) {
			model.CheckOnce(t, func() {
				if got := handOffs(c.handOffs, c.hold, c.to); got != c.want {
					model.Failf("%d releases yielded, want %d", got, c.want)
				}
			})
		})
	}
}

func TestOneLongHoldEndsAConvoy(t *testing.T) {
	model.CheckOnce(t, func() {
		model.Assert(handOffs(2*convoyLength, 0, ToSleeper) > 0, "no convoy formed")
		model.Assert(handOffs(1, 2*shortHold, ToSleeper) == 0, "a release yielded after a long hold")
		model.Assert(handOffs(convoyLength-1, 0, ToSleeper) == 0, "the old convoy still counts")
		model.Assert(handOffs(1, 0, ToSleeper) == 1, "no new convoy formed")
	})
}

func TestDrainingAConvoyGivesSpinningAnotherChance(t *testing.T) {
	model.CheckOnce(t, func() {
		spinInVain := func() (paused bool) {
			waiter := model.Go("waiter", func() { Of(new(int)).Spin(Watch, func() Pace { return Watch }) })
			model.Join()
			return waiter.Paused()
		}
		for range toleratedFailures {
			spinInVain()
		}
		model.Assert(!spinInVain(), "waiters still spin after spinning in vain")
		handOffs(convoyLength, 0, ToSleeper)
		model.Assert(spinInVain(), "nobody spins after a convoy")
	})
}

func TestStreakExpires(t *testing.T) {
	model.CheckOnce(t, func() {
		handOffs(2*convoyLength, 0, ToSleeper)
		model.Elapse(streakLifetime / 2)
		model.Assert(handOffs(1, 0, ToSleeper) == 1, "one slow wake-up ended a convoy")
		model.Elapse(2 * streakLifetime)
		Of(&lock).ResumedInBatch(true)
		model.Assert(handOffs(convoyLength-1, 0, ToSleeper) == 0, "the old convoy still counts")
	})
}

func TestForgetEndsOnlyItsOwnLocksStreak(t *testing.T) {
	model.CheckOnce(t, func() {
		handOffs(convoyLength, 0, ToSleeper)
		Forget(&otherLock)
		model.Assert(Of(&lock).InConvoy(), "forgetting another lock ended the convoy")
		Forget(&lock)
		model.Assert(!Of(&lock).InConvoy(), "the convoy was not forgotten")
		model.Assert(handOffs(convoyLength-1, 0, ToSleeper) == 0, "the forgotten convoy still counts")
	})
}

func TestLocksThatCollideTakeTurnsWithTheSlot(t *testing.T) {
	model.CheckOnce(t, func() {
		handOffOther := func() {
			Of(&otherLock).Resumed()
			YieldAfterUnlock(&otherLock, ToSleeper)
		}
		for range convoyLength {
			handOffs(1, 0, ToSleeper)
			handOffOther()
		}
		model.Assert(Of(&lock).InConvoy(), "the second lock hid the convoy of the first")
		model.Assert(!Of(&otherLock).InConvoy(), "the second lock has the streak of the first")
		model.Elapse(2 * shortHold)
		for range convoyLength {
			model.Assert(!Of(&otherLock).InConvoy(), "the second lock inherited a streak with the slot")
			handOffOther()
		}
		model.Assert(Of(&otherLock).InConvoy(), "the second lock never got the slot")
	})
}

func TestFollowersKeepAConvoyGoing(t *testing.T) {
	model.CheckOnce(t, func() {
		handOffs(convoyLength, 0, ToSleeper)
		for range 4 {
			model.Elapse(shortHold / 2)
			Of(&lock).ResumedInBatch(true)
		}
		model.Assert(Of(&lock).InConvoy(), "a batch that took long to wake ended the convoy")
	})
}

func TestAssumedConvoyIsAtEveryLockAndSurvivesForget(t *testing.T) {
	model.CheckOnce(t, func() {
		AssumeConvoy()
		Forget(&lock)
		model.Assert(Of(&lock).InConvoy() && Of(&otherLock).InConvoy(), "a lock is not in the assumed convoy")
	})
}
