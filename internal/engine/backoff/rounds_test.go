//go:build !model

package backoff

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/internal/sys/race"
)

const us = time.Microsecond

// A round describes one round of a barrier for two parties: one party arrives after step, and the
// other after a further wait.
type round struct{ step, wait time.Duration }

// play takes r through n such rounds on the clock of a bubble. It returns the share of the rounds
// in which the waiter spun, and how long it spun in all.
func (each round) play(r *Rounds, n int) (share float64, spun time.Duration) {
	for range n {
		time.Sleep(each.step)
		if r.Join(2) != (RoundSpin{}) {
			share += 1 / float64(n)
			spun += min(each.wait, longestSpin)
		}
		time.Sleep(each.wait)
		r.End(func() bool { return each.wait > longestSpin })
	}
	return share, spun
}

var (
	evenSteps = round{step: 10 * us, wait: us}
	slowParty = round{step: us, wait: 1000 * us}
)

func TestWaitersKeepSpinningWhereItPays(t *testing.T) {
	for _, each := range []round{{300, 300}, evenSteps, {50 * us, 25 * us}, {5000 * us, 100 * us}} {
		synctest.Test(t, func(t *testing.T) {
			var r Rounds
			share, _ := each.play(&r, int(rests[0].rounds))
			assert.Zero(t, share, "a new barrier spun")
			share, _ = each.play(&r, 2000)
			assert.InDelta(t, 1, share, 1e-6, each)
		})
	}
}

func TestSpinningWastesLittleWhereItCannotPay(t *testing.T) {
	for _, each := range []round{{us, 4 * us}, {us, 20 * us}, {20 * us, 200 * us}, slowParty, {5000 * us, 5000 * us}} {
		synctest.Test(t, func(t *testing.T) {
			const rounds = 40_000
			var r Rounds
			length := rounds * (each.step + each.wait)
			_, spun := each.play(&r, rounds)
			assert.Less(t, spun, length/20, "while the rests grow: %v", each)
			_, spun = each.play(&r, 2*rounds)
			assert.Less(t, spun, 2*length/100, "in the long run: %v", each)
			// The slow party may be asleep, so the waste must be small beside the cost of parking too.
			assert.Less(t, spun/(2*rounds), us/2, each)
		})
	}
}

func TestSpinningFollowsAChangeOfLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var r Rounds
		evenSteps.play(&r, 1000)
		slowParty.play(&r, 1)
		share, _ := evenSteps.play(&r, 1000)
		assert.InDelta(t, 1, share, 1e-6, "one preemption stopped the spinning")

		_, spun := slowParty.play(&r, 50)
		assert.LessOrEqual(t, spun, fullBalance)

		slowParty.play(&r, 5000)
		evenSteps.play(&r, 30_000) // a third of a second
		share, _ = evenSteps.play(&r, 1000)
		assert.InDelta(t, 1, share, 1e-6, "spinning did not resume")
		assert.Zero(t, r.failures)
	})
}

func TestWaitersThatAreNotPartiesLeaveAProcessorFree(t *testing.T) {
	r := Rounds{balance: fullBalance}
	for _, want := range []int{3, 3, 4, 5} {
		assert.Equal(t, want, r.Join(3).processors)
	}
}

func TestRoundSpinEnds(t *testing.T) {
	looks := func(s RoundSpin, doneAt int) (n int) {
		s.Until(func() bool { n++; return n == doneAt })
		return n
	}
	const never = -1
	assert.Zero(t, looks(RoundSpin{}, never), "without permission")
	assert.Zero(t, looks(RoundSpin{processors: runtime.NumCPU() + 1}, never), "with too few processors")
	assert.Equal(t, 3, looks(RoundSpin{processors: 1}, 3), "when the wait is over")
	if race.Enabled {
		assert.Equal(t, looksPerTick, looks(RoundSpin{processors: 1}, never), "before it fills the race detector's history")
		return
	}
	assert.Greater(t, looks(RoundSpin{processors: 1}, never), looksPerTick, "by the clock")
	synctest.Test(t, func(t *testing.T) {
		assert.Equal(t, looksWithoutClock, looks(RoundSpin{processors: 1}, never), "when the clock stands still")
	})
}
