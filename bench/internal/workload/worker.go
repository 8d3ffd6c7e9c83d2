package workload

import (
	"context"
	"runtime"
	"sync"
	"time"
)

// Worker is one goroutine's part in a run.
type Worker struct {
	// ID is from 0 to Goroutines-1.
	ID int
	// Ctx can be cancelled, though it never is.
	Ctx context.Context

	shared       *int // the counter that exclusive operations increment
	hold, think  int  // in turns of burn
	writePercent uint32
	random       uint32
	sink         uint32
	calls        int
	writes       int
	delegates    sync.WaitGroup

	busy  bool          // there is more to do inside than touch the counter
	stall chan struct{} // if not nil, holds the worker inside until it is closed
	waits *Histogram    // if not nil, the run is timed
	began time.Duration
}

// wantsWrite draws whether the next operation at a readers-writers lock is a write.
func (w *Worker) wantsWrite() bool {
	w.random = w.random*1664525 + 1013904223
	return (w.random>>16)*100>>16 < w.writePercent
}

// Write is the critical section of an exclusive lock.
func (w *Worker) Write() {
	*w.shared++
	w.writes++
	if w.busy {
		w.stay()
	}
}

// Read is the critical section of a read lock.
func (w *Worker) Read() {
	w.sink += uint32(*w.shared)
	if w.busy {
		w.stay()
	}
}

// Pass is what follows a wait that excludes nobody.
func (w *Worker) Pass() {
	if w.busy {
		w.stay()
	}
}

// Delegate is Pass, but a new goroutine does the work and then calls release.
func (w *Worker) Delegate(release func()) {
	if w.waits != nil {
		w.waits.Add(now() - w.began)
	}
	turns := w.hold
	w.delegates.Go(func() {
		runtime.KeepAlive(burn(turns, 0))
		release()
	})
}

func (w *Worker) stay() {
	if w.stall != nil {
		<-w.stall
		return
	}
	if w.waits != nil {
		w.waits.Add(now() - w.began)
	}
	w.sink = burn(w.hold, w.sink)
}

func (w *Worker) repeat(op Op, n int) {
	for range n {
		if w.waits != nil {
			w.began = now()
		}
		op(w)
		if w.think > 0 {
			w.sink = burn(w.think, w.sink)
		}
	}
	w.calls += n
}

var epoch = time.Now()

func now() time.Duration { return time.Since(epoch) }

// burn keeps the processor busy, off the memory bus. Each turn needs the one
// before, so its speed does not depend on what the processor can overlap.
//
//go:noinline
func burn(turns int, x uint32) uint32 {
	for range turns {
		x = x*x + 1
	}
	return x
}

// turnsPerNanosecond takes the fastest of many tries, as noise only slows one down.
var turnsPerNanosecond = sync.OnceValue(func() float64 {
	const turns = 100_000
	best, sink := time.Hour, uint32(3)
	for range 100 {
		start := now()
		sink = burn(turns, sink)
		best = min(best, now()-start)
	}
	return turns / float64(max(best, 1))
})

func turnsFor(d time.Duration) int { return int(float64(d) * turnsPerNanosecond()) }
