// Package blame charges the time that goroutines wait for a lock to the stacks that release it.
//
// While a lock has waiters, its releases cut time into intervals. The delay of an interval is
// the time that each waiter spent in it, and goes to the release that ends it. So a slow
// holder is charged for the whole queue, whoever goes on to wake each waiter.
//
// It is intervals that are sampled, not waits: one wait can span a thousand releases. Outside
// a sampled interval a waiter is only counted, and a release takes no guard.
package blame

import (
	"math/rand/v2"
	"time"

	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
)

var (
	fraction atomic.Uint64
	profiler = hook.Profiler{Waiting: waiting, Waited: waited, Blame: blame}
)

// Fraction returns one in how many intervals are sampled, or 0 for none.
func Fraction() int { return int(fraction.Load()) }

// SetFraction sets the Fraction. Calls must not overlap.
func SetFraction(n int) {
	fraction.Store(uint64(n))
	if n == 0 {
		hook.SetProfiler(nil)
	} else {
		hook.SetProfiler(&profiler)
	}
}

// draw returns for how many intervals the next one stands, or 0 if it is not sampled.
func draw() int64 {
	if n := fraction.Load(); n != 0 && rand.Uint64N(n) == 0 {
		return int64(n)
	}
	return 0
}

// An interval is the time since a lock was last released, or got its first waiter.
type interval struct {
	weight int64         // what scales up whatever happens now; if 0, the rest is not kept
	opener *Sample       // the release that began it, if one did
	since  time.Duration // the delay is counted up to here

	// These are scaled up.
	delay    time.Duration
	unserved int64 // how many waits ended that its opener did not serve
}

//go:norace
func (i *interval) open(weight int64, opener *Sample) {
	if *i = (interval{weight: weight, opener: opener}); weight != 0 {
		i.since = machine.Now()
	}
}

// advance counts the delay up to now.
//
//go:norace
func (i *interval) advance(waiters int) {
	if i.weight != 0 {
		now := machine.Now()
		i.delay += max(now-i.since, 0) * time.Duration(int64(waiters)*i.weight)
		i.since = now
	}
}

// stopScaling comes before a stack is taken. That can take far longer than the hold, and the
// intervals for which this one stands are spared it.
//
//go:norace
func (i *interval) stopScaling(waiters int) {
	i.advance(waiters)
	i.weight = min(i.weight, 1)
}

//go:norace
func (i *interval) chargeTo(s *Sample) { s.add(i.unserved, int64(i.delay)) }

//go:norace
func waiting(lock uintptr, _ hook.Kind) {
	b := bucketOf(lock)
	r := b.lockOrAdd(lock)
	if r.waiters == 0 && r.weight == 0 {
		b.open(r, draw(), nil)
	} else if r.waiters == 0 {
		r.weight = 1 // a kept record sees this wait for certain, so it stands for no other
	}
	r.advance(r.waiters)
	r.waiters++
	b.guard.Unlock()
}

//go:norace
func waited(lock uintptr, served bool) {
	b := bucketOf(lock)
	var own *Sample
	r := b.lock(lock)
	if served && r.opener != nil {
		r.opener.add(r.weight, 0)
	} else {
		r.unserved += r.weight
	}
	if r.waiters == 1 && r.unserved > 0 {
		r.stopScaling(r.waiters)
		b.guard.Unlock()
		own = sampleOfCaller()
		r = b.lock(lock)
	}
	r.advance(r.waiters)
	r.waiters--
	switch {
	case r.waiters > 0:
		b.guard.Unlock()
	case own != nil:
		b.keepAndUnlock(r, own)
	default:
		b.dropAndUnlock(r, r.opener) // all that is left is the time that it took to wake
	}
}

//go:norace
func blame(lock uintptr) {
	b := bucketOf(lock)
	if b.records.Load() == 0 {
		return
	}
	weight := draw()
	if weight == 0 && b.sampled.Load() == 0 {
		return
	}
	r := b.lock(lock)
	wanted := r != nil && (weight != 0 || r.weight != 0)
	if wanted {
		r.stopScaling(r.waiters)
	}
	b.guard.Unlock()
	if !wanted {
		return
	}
	s := sampleOfCaller()
	switch r = b.lock(lock); {
	case r == nil:
		b.guard.Unlock()
	case r.waiters == 0:
		b.dropAndUnlock(r, s)
	default:
		r.advance(r.waiters)
		r.chargeTo(s)
		r.quitter = nil
		b.open(r, weight, s)
		b.guard.Unlock()
	}
}
