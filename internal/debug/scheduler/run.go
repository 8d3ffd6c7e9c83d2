package scheduler

import (
	"slices"
	"sync"
	"testing/synctest"

	"github.com/proberen/proberen/internal/hook"
)

// A run is one execution of the test, under one schedule.
type run struct {
	strategy strategy
	aborted  chan string // why the run cannot go on

	// Under the lock of live, which the scheduler does without: it runs alone.
	next    *run
	bubble  uint64
	newest  *task // the list of all
	arrived *task // the list of those that have parked since the scheduler looked
	idle    bool  // the scheduler is parked
	gate    gate

	mu        sync.Mutex // between the scheduler and the watchdog
	trace     trace
	abandoned bool

	// The scheduler's own.
	count  int     // how many goroutines have a number
	parked []*task // longest first
	ready  []int   // the numbers of those that can go on, in the same order
	last   *task   // who took the last step
	picks  int     // how many steps have gone to a goroutine
	frees  bool    // that step may have let a spinner in
}

// timeSlice is how often the default is to switch, lest a goroutine that polls starve the
// one that it waits for.
const timeSlice = 128

// maxSteps is far beyond any test that is worth running many times.
const maxSteps = 500_000

// schedule hands out the steps of the run, whose first goroutine is main.
func (r *run) schedule(main *task) {
	defer func() {
		if cause := recover(); cause == waitCollision {
			r.abort(ownWait)
		} else if cause != nil {
			panic(cause)
		}
	}()
	r.count, r.last = 1, main
	for {
		synctest.Wait()
		r.collect()
		switch {
		case len(r.ready) > 0:
			r.step()
		case main.ending:
			r.close()
			main.gate.open()
			return
		default:
			// The clock moves on, or else synctest reports a deadlock.
			r.idle, r.gate = true, make(gate)
			r.gate.wait()
		}
	}
}

// collect takes in those that have parked, in an order that does not depend on which
// came first, and works out who is ready.
//
//go:norace
func (r *run) collect() {
	old := len(r.parked)
	for ; r.arrived != nil; r.arrived = r.arrived.before {
		if !r.arrived.ending {
			r.parked = append(r.parked, r.arrived)
		}
	}
	arrivals := r.parked[old:]
	slices.SortFunc(arrivals, r.compare)
	for _, g := range arrivals {
		if g.number == 0 {
			r.count++
			g.number = r.count
		}
	}

	// A pass of a busy wait that only leads to another changes nothing.
	frees := r.frees && !r.last.stalled
	r.ready, r.frees = r.ready[:0], false
	for _, g := range r.parked {
		if g.stalled = g.stalled && !frees; !g.stalled {
			r.ready = append(r.ready, g.number)
		}
	}
}

// step lets one ready goroutine go on. By default that is the last one, or else the one
// that has waited longest.
//
//go:norace
func (r *run) step() {
	r.mu.Lock()
	now := len(r.trace)
	if r.abandoned || now >= maxSteps {
		r.mu.Unlock()
		r.abort(endless)
	}
	defer r.mu.Unlock()

	usual := r.ready[0]
	if r.picks++; r.picks%timeSlice != 0 && slices.Contains(r.ready, r.last.number) {
		usual = r.last.number
	}
	picked := r.strategy.pick(now, r.ready, usual)
	i := slices.IndexFunc(r.parked, func(g *task) bool { return g.number == picked })
	g := r.parked[i]
	r.parked = slices.Delete(r.parked, i, i+1)
	r.last, r.frees = g, g.at == hook.Release || g.at == hook.Spin

	s := step{goroutine: picked, at: g.at, stack: slices.Clone(g.stack[:g.depth]), choice: picked, usual: usual}
	for _, number := range r.ready {
		s.options |= 1 << number
	}
	r.trace = append(r.trace, s)
	if n := g.choices; n > 0 {
		g.choices, g.chosen = 0, r.strategy.choose(now+1, picked, n)
		s.value, s.choice, s.usual, s.options = true, g.chosen, 0, 1<<n-1
		r.trace = append(r.trace, s)
	}
	g.gate.open()
}

// abort ends the run from inside, and does not return. The caller's wait is not durable,
// so the bubble's clock stops and its goroutines stay where they are.
func (r *run) abort(why string) {
	select {
	case r.aborted <- why:
	default:
	}
	<-never
}

var never = make(chan struct{})
