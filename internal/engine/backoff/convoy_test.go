//go:build model

package backoff

import (
	"testing"
	"time"

	"github.com/proberen/proberen/internal/verify/model"
)

// The tests run in the model checker, which sees a yield and has a clock that they can move.

// handOffs passes a lock on n times, each from a woken waiter that held it for so long, and
// returns after how many of those releases the releaser yielded.
func handOffs(n int, hold time.Duration, to HandOff) (yields int) {
	var lock int
	for range n {
		Of(&lock).Resumed()
		model.Elapse(hold)
		before := model.Self().Asides()
		if YieldAfterUnlock(&lock, to); model.Self().Asides() > before {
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
		for range freeMisses {
			spinInVain()
		}
		model.Assert(!spinInVain(), "waiters still spin after spinning in vain")
		handOffs(convoyLength, 0, ToSleeper)
		model.Assert(spinInVain(), "nobody spins after a convoy")
	})
}
