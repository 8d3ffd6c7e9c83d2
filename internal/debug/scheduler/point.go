package scheduler

import (
	"context"
	"sync"
	"time"

	"github.com/proberen/proberen/internal/debug/goroutine"
	"github.com/proberen/proberen/internal/debug/stack"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/race"
)

// A task is a goroutine that has come to a point of a run. It writes its own fields while it
// runs, and the scheduler does while it is parked.
type task struct {
	run        *run
	id, parent uint64 // as the runtime knows them
	number     int    // from 1, in order of appearance
	older      *task  // in run.newest
	before     *task  // in run.arrived
	gate       gate

	at      hook.Point
	stack   [24]uintptr
	depth   int  // how much of stack is in use
	stalled bool // it is spinning, and its last look still stands
	ending  bool // f and its cleanups have returned
	choices int  // the argument of a Choose, or 0
	chosen  int
}

// A gate is where the goroutine that made it parks. It is opened only once synctest has seen
// that goroutine blocked, so the opener does the whole exchange, and can hide it. The sleeper
// sends, because the race detector takes a send for a read of the channel.
type gate chan struct{}

func (g gate) wait() { g <- struct{}{} }

func (g gate) open() {
	race.Disable()
	<-g
	race.Enable()
}

// live is the runs that are under way. Its lock also guards what a run's goroutines share.
var live struct {
	sync.Mutex
	first *run
}

func lock() {
	race.Disable()
	live.Lock()
}

func unlock() {
	live.Unlock()
	race.Enable()
}

func init() { hook.Scheduler = points{} }

type points struct{}

func (points) Manages() bool { return caller() != nil }

func (points) Pause(ctx context.Context, at hook.Point) {
	if g := caller(); g != nil {
		g.pause(at, ctx.Done())
	}
}

// Point is a place to switch, in any build.
func Point() { points{}.Pause(context.Background(), hook.Other) }

// Choose is a point that returns one of 0 to n-1, and outside a run 0.
//
//go:norace
func Choose(n int) int {
	g := caller()
	if g == nil {
		return 0
	}
	g.choices = n
	g.pause(hook.Other, nil)
	return g.chosen
}

// caller returns the calling goroutine, or nil if it is in no run.
//
//go:norace
func caller() *task {
	// A run is live from before its goroutines start, so they need no lock to see that.
	if live.first == nil || !inBubble() {
		return nil
	}
	id, parent := goroutine.ID(), goroutine.Parent()
	if g := enrol(id, parent, 0); g != nil {
		return g
	}
	t := parseTraceback(string(goroutine.Traceback(false)))
	return enrol(id, t.parent, t.bubble)
}

// enrol returns the task of a goroutine, which it makes if the goroutine's parent or bubble
// is a run's. Any of those that is 0 matches nothing.
//
//go:norace
func enrol(id, parent, bubble uint64) *task {
	lock()
	defer unlock()
	for r := live.first; r != nil; r = r.next {
		if g := r.find(id); g != nil {
			return g
		}
		if r.bubble == bubble || r.find(parent) != nil {
			r.newest = &task{run: r, id: id, parent: parent, older: r.newest}
			return r.newest
		}
	}
	return nil
}

// inBubble relies on a bubble's clock having no monotonic reading.
func inBubble() bool {
	now := time.Now()
	return now == now.Round(0) //nolint:staticcheck // Equal ignores the difference
}

//go:norace
func (r *run) find(id uint64) *task {
	g := r.newest
	for g != nil && g.id != id {
		g = g.older
	}
	return g
}

// open makes the run live, in the caller's bubble, and returns the caller as its first goroutine.
//
//go:norace
func (r *run) open() *task {
	main, bubble := &task{run: r, id: goroutine.ID(), number: 1}, ownBubble()
	lock()
	defer unlock()
	r.bubble, r.newest = bubble, main
	r.next, live.first = live.first, r
	return main
}

// close undoes open, and may be repeated.
//
//go:norace
func (r *run) close() {
	lock()
	defer unlock()
	for link := &live.first; *link != nil; link = &(*link).next {
		if *link == r {
			*link = r.next
			return
		}
	}
}

// pause parks until it is g's turn. A spinner also watches done.
//
//go:norace
func (g *task) pause(at hook.Point, done <-chan struct{}) {
	g.at, g.stalled = at, at == hook.Spin
	g.depth = stack.Callers(g.stack[:])
	if g.gate == nil {
		g.gate = make(gate)
	}
	lock()
	g.before, g.run.arrived = g.run.arrived, g
	g.run.unlockAndRouse()
	if done != nil {
		select {
		case g.gate <- struct{}{}:
			return
		case <-done:
			lock()
			g.stalled = false
			g.run.unlockAndRouse()
		}
	}
	g.gate.wait()
}

// end waits until no other goroutine can go on, so that none outlives the test's T.
//
//go:norace
func (g *task) end() {
	g.ending = true
	g.pause(hook.Other, nil)
}

// unlockAndRouse wakes the scheduler, if that is letting time pass.
//
//go:norace
func (r *run) unlockAndRouse() {
	idle := r.idle
	r.idle = false
	unlock()
	if idle {
		r.gate.open()
	}
}
