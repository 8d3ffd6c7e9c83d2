// Package backoff is the library's one spinning policy: how long to pause, when
// to yield the processor, and when to give up and park.
//
// The zero value of each type is the start of one wait.
package backoff

import (
	"time"

	"github.com/proberen/proberen/internal/atomic"
)

// A schedule is a run of pauses that double from first up to longest, counted
// in spin-wait hints.
type schedule struct{ first, longest, rounds uint32 }

// pause takes the schedule's next pause, and reports false if none is left or
// if nobody else could run meanwhile.
func (s schedule) pause(round *uint32) bool {
	switch {
	case *round > s.rounds || atomic.Parallelism() == 1:
		return false
	case *round == s.rounds:
		// A whole schedule was spun in vain: GOMAXPROCS may have dropped to 1.
		*round++
		atomic.MeasureParallelism()
		return false
	}
	atomic.Pause(min(s.first<<min(*round, 16), s.longest))
	*round++
	return true
}

// Watch paces a goroutine that waits for its own turn. Nobody else can take
// that turn, so it looks often.
type Watch struct{ round, yields uint32 }

// Spin pauses and reports true, or reports false when it is time to park.
func (w *Watch) Spin() bool { return watching.pause(&w.round) }

// Wait pauses or yields, for a waiter that never parks.
func (w *Watch) Wait() { yieldUnless(w.Spin(), &w.yields) }

// Contend paces a goroutine that competes for a word. Every look takes the
// cache line away from whoever is getting work done, so it looks seldom.
type Contend struct{ round, yields uint32 }

// Spin pauses and reports true, or reports false when it is time to park.
func (c *Contend) Spin() bool { return contending.pause(&c.round) }

// Wait pauses or yields, for a waiter that never parks.
func (c *Contend) Wait() { yieldUnless(c.Spin(), &c.yields) }

// Barge is Contend for a general-purpose lock. It first looks again at once: a holder
// that has work to do elsewhere is about to let go and stay away, and then both can
// run. Only one that is always back is left the cache line.
type Barge struct {
	round   uint32
	contend Contend
}

// Spin pauses and reports true, or reports false when it is time to park.
func (b *Barge) Spin() bool {
	if b.round < barging.rounds {
		return barging.pause(&b.round)
	}
	return b.contend.Spin()
}

// Glance paces a goroutine that waits out a holder of another kind. It looks about
// as often as a few cache lines can change hands.
type Glance struct{ round uint32 }

// Spin pauses and reports true, or reports false when it is time to queue.
func (g *Glance) Spin() bool { return glancing.pause(&g.round) }

func yieldUnless(paused bool, yields *uint32) {
	switch {
	case paused:
	case *yields < goroutineYields:
		*yields++
		atomic.Yield()
	default:
		// The awaited goroutine may be on a thread that is itself waiting for this
		// core, and would otherwise get it only when our time slice ends.
		atomic.YieldThread()
		atomic.Yield()
	}
	atomic.AwaitChange()
}

// Collided follows a compare-and-swap that lost to another processor, or a hand-over
// to one. Standing aside lets that processor run on with the cache line to itself.
func Collided() { atomic.Pause(collisionPause) }

// Brisk reports whether goroutines that were woken together, and were all back
// after elapsed, would have done as well on one processor.
func Brisk(elapsed time.Duration, goroutines int) bool {
	return elapsed < worthMoving*time.Duration(goroutines)/time.Duration(atomic.Parallelism())
}

// Shards returns over how many cache lines to spread a counter, so that two running
// goroutines seldom meet. The cap bounds the memory, and the cost of adding it up.
func Shards() int {
	const perProcessor = 8
	return min(max(perProcessor*atomic.MeasureParallelism(), fewestShards), mostShards)
}
