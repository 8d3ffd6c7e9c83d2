package backoff

import (
	"time"

	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
)

// Rounds decides whether the waiters at one barrier spin before they park.
//
// A barrier needs a policy of its own. The runtime puts a woken goroutine next in line on its
// waker's processor, and an idle processor takes it from there only after some 60 µs. So parties
// that park after shorter steps all end up on one processor, where they run one after another.
// To get out of that state, a waiter has to spin until the party that it woke has reached another
// processor, which is far longer than any lock spins. From then on nobody parks, and the
// spins are short.
//
// Such long spins are wasted if the awaited party has no processor, or is much slower than the
// others. So Rounds keeps a balance of what spinning has saved and what it has cost:
//
//   - A round in which nobody parked saves the cost of parking, and lets the waiters' steps run
//     in parallel. The first adds parkCost to the balance, and the second two thirds of an
//     average step. The average wait is subtracted. So spinning goes on for as long as the
//     waiters spin for less than 40% of their time.
//   - A round in which a waiter parked after all costs a whole spin, and saves nothing.
//
// When the balance runs out, waiters park at once for a number of rounds, and then try spinning
// again. That number grows with each attempt that fails; see restLengths. A new barrier starts
// with such a rest, because its first waits are for goroutines that have yet to start.
//
// The barrier's queue lock protects every field, and must be held to call Join and End. The zero
// value is ready to use. Rounds only affects speed: a waiter is in the queue while it spins, so
// it is woken in the same way whatever is decided here.
type Rounds struct {
	balance time.Duration   // waiters spin while this is positive
	steps   time.Duration   // the sum, over this round's waiters, of the time from began to Join
	began   machine.Instant // when the last round ended; kept only while waiters spin
	waiters uint32          // how many have joined this round
	rested  uint16          // how many rounds of the current rest are over
	// failures counts the times that the balance has run out since it was last full. It is an
	// index into restLengths.
	failures uint8
}

const (
	// longestSpin is how long a waiter spins at most. It leaves time for a woken goroutine to
	// reach an idle processor.
	longestSpin = 150 * time.Microsecond
	// parkCost is about what it costs to park and wake a goroutine on the same processor.
	parkCost = 500 * time.Nanosecond
	// fullBalance limits what can be saved up, and so what is wasted when the load changes. It
	// is enough to ride out a few preemptions.
	fullBalance = time.Millisecond
)

// Join records that a waiter has joined the current round of a barrier with the given number of
// parties. It returns the spin that the waiter must run once it has dropped the queue lock.
//
//go:norace
func (r *Rounds) Join(parties int) RoundSpin {
	r.waiters++
	if r.balance <= 0 {
		return RoundSpin{}
	}
	r.steps += machine.Tick().Sub(uint32(r.began))
	// Goroutines that are not parties may wait too, and they must leave a processor for a party.
	return RoundSpin{processors: max(parties, int(r.waiters)+1)}
}

// End records that the current round is over, just before its waiters are woken. anyParked reports
// whether one of them has parked. End calls it only if they were meant to spin.
//
//go:norace
func (r *Rounds) End(anyParked func() bool) {
	switch {
	case r.balance > 0:
		r.settle(anyParked())
	case r.waiters > 0:
		if r.rested++; r.rested >= restLengths[r.failures] {
			r.rested, r.balance, r.began = 0, longestSpin, machine.Tick()
		}
	}
	r.waiters, r.steps = 0, 0
}

// settle adds the round that has just ended to the balance.
//
//go:norace
func (r *Rounds) settle(parked bool) {
	now := machine.Tick()
	length := now.Sub(uint32(r.began))
	r.began = now
	switch {
	case r.waiters == 0:
		return
	case parked:
		r.balance -= longestSpin
	default:
		step := min(r.steps/time.Duration(r.waiters), length)
		// Parking delays a long step by no more than it takes to reach another processor.
		r.balance += parkCost + min(step, longestSpin)*2/3 - min(length-step, longestSpin)
	}
	if r.balance >= fullBalance {
		r.balance, r.failures = fullBalance, 0
	} else if r.balance <= 0 && int(r.failures) < len(restLengths)-1 {
		r.failures++
	}
}

// RoundSpin is one waiter's permission to spin at a barrier. The zero value does not spin.
type RoundSpin struct {
	processors int // how many goroutines must be able to run at once for the spin to pay
}

// Until spins until done reports true, or until it is time to park. It never yields.
func (s RoundSpin) Until(done func() bool) {
	if s.processors > 0 {
		s.until(done)
	}
}

func (s RoundSpin) until(done func() bool) {
	if hook.On && hook.Scheduled() {
		return // no other goroutine runs until this one parks
	}
	if s.processors > machine.Parallelism() && s.processors > machine.MeasureParallelism() {
		return
	}
	// The clock ends the spin, because the length of a pause varies tenfold among processors.
	// The count of looks ends it where the clock stands still, as it does in a synctest bubble.
	var began machine.Instant
	for looks := 1; !done(); looks++ {
		machine.Pause(1)
		if looks%looksPerTick != 0 {
			continue
		}
		now := machine.Tick()
		if looks == looksPerTick {
			began = now
		}
		if spun := now.Sub(uint32(began)); spun >= longestSpin || spun == 0 && looks >= looksWithoutClock {
			machine.MeasureParallelism() // GOMAXPROCS may have dropped
			return
		}
	}
}
