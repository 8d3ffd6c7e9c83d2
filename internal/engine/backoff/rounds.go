package backoff

import (
	"time"

	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/internal/sys/race"
)

// Rounds decides whether the waiters at one barrier spin before they park.
//
// A barrier needs a policy of its own. The runtime puts a woken goroutine next in line on its
// waker's processor, and an idle processor takes it from there only after 50-200 µs. So parties
// that park after shorter steps all end up on one processor, where they run one after another.
// To get out of that state, a waiter has to spin until the party that it woke has reached another
// processor, which is far longer than a waiter at a lock spins. From then on nobody parks, and the
// spins are short.
//
// Such long spins are wasted if the awaited party has no processor, or is much slower than the
// others. So Rounds keeps a balance of the time that spinning has saved, less the time that it has
// cost; see profit. When the balance runs out, the barrier rests: its waiters park at once for a
// while, and then it tries spinning again. The rests grow with each attempt that fails. A new
// barrier starts with a rest too, because its first waits are for goroutines that have yet to start.
//
// Rounds only affects speed. A waiter is in the barrier's queue while it spins, so it is woken in
// the same way whatever is decided here.
//
// The barrier's queue lock protects every field, and must be held to call Join and End. The zero
// value is ready to use.
type Rounds struct {
	balance time.Duration   // waiters spin while this is positive, and the barrier rests otherwise
	steps   time.Duration   // the sum, over this round's waiters, of the time from began to Join
	began   machine.Instant // when the current round began or, during a rest, when that began
	waiters uint32          // how many have joined the current round
	rested  uint16          // how many rounds of the rest are over, modulo rest.rounds
	// failures counts the times that the balance has run out since it was last full. It is the
	// index in rests of the current or latest rest.
	failures uint8
}

// A rest is over once both its rounds and its time have passed. The rounds limit the cost of failed
// attempts at a barrier that is seldom used, and the time does so where rounds are very short.
type rest struct {
	rounds uint16
	time   time.Duration
}

const (
	// longestSpin is how long a waiter spins at most. It leaves time for a woken goroutine to
	// reach an idle processor. It is also the balance with which an attempt starts, so one spin
	// that ends in parking ends the attempt.
	longestSpin = 250 * time.Microsecond
	// fullBalance limits what can be saved up, and so what is wasted when the load changes. It
	// is enough to ride out a few preemptions.
	fullBalance = time.Millisecond
)

// Join records that a waiter has joined the current round of a barrier with the given number of
// parties. It returns the spin that the waiter is to run once it has released the queue lock.
//
//go:norace
func (r *Rounds) Join(parties int) RoundSpin {
	r.waiters++
	if r.balance <= 0 {
		return RoundSpin{}
	}
	r.steps += machine.Tick().Sub(uint32(r.began))
	// At a Phaser, goroutines that are not parties may wait too. However many waiters spin, one
	// processor must be left for a party that has yet to arrive.
	return RoundSpin{processors: max(parties, int(r.waiters)+1)}
}

// End records that the current round is over, just before its waiters are woken. anyParked reports
// whether one of them has parked. End calls it only if they were meant to spin.
//
//go:norace
func (r *Rounds) End(anyParked func() bool) {
	switch {
	case r.balance > 0:
		r.endSpinningRound(anyParked())
	case r.waiters > 0:
		r.endRestingRound()
	}
	r.waiters, r.steps = 0, 0
}

// endRestingRound starts another attempt at spinning if the rest is over.
//
//go:norace
func (r *Rounds) endRestingRound() {
	current := rests[r.failures]
	if r.rested++; r.rested < current.rounds {
		return
	}
	r.rested = 0
	if now := machine.Tick(); now.Sub(uint32(r.began)) >= current.time {
		r.balance, r.began = longestSpin, now
	}
}

// endSpinningRound adds the round that has just ended to the balance.
//
//go:norace
func (r *Rounds) endSpinningRound(parked bool) {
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
		r.balance += profit(step, length-step)
	}
	if r.balance >= fullBalance {
		r.balance, r.failures = fullBalance, 0
	} else if r.balance <= 0 && int(r.failures) < len(rests)-1 {
		r.failures++
	}
}

// profit returns what spinning saved, less what it cost, in a round in which nobody parked. On
// average, a waiter in that round worked for step and then spun for wait.
func profit(step, wait time.Duration) time.Duration {
	// parkCost is about what it costs to park and wake a goroutine on one processor.
	const parkCost = 500 * time.Nanosecond
	// Had the waiter parked, its step would have run after the others' and not beside them, unless
	// the step was long enough for it to reach another processor. Only two thirds of that saving
	// count, so that spinning stops once waiters spend more than 40% of their time on it.
	return parkCost + min(step, longestSpin)*2/3 - min(wait, longestSpin)
}

// RoundSpin is one waiter's permission to spin at a barrier. The zero value does not spin.
type RoundSpin struct {
	processors int // how many goroutines must be able to run at once for the spin to pay
}

// Until spins until done reports true, or until it is time to park. It never yields, because that
// would put the caller behind every runnable goroutine of the program.
func (s RoundSpin) Until(done func() bool) {
	if s.processors > 0 {
		s.until(done)
	}
}

func (s RoundSpin) until(done func() bool) {
	if hook.On && hook.Scheduled() {
		return // no other goroutine will run until this one parks
	}
	// Parallelism is cheap but may be out of date, so a refusal is checked with the runtime.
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
		if race.Enabled {
			// The race detector keeps only a goroutine's recent history, and drops a report whose
			// earlier access is no longer in it. A long spin would hide the races of the step before.
			return
		}
		now := machine.Tick()
		if looks == looksPerTick {
			began = now
		}
		if spun := now.Sub(uint32(began)); spun >= longestSpin || spun == 0 && looks >= looksWithoutClock {
			machine.MeasureParallelism() // in case GOMAXPROCS has dropped
			return
		}
	}
}
