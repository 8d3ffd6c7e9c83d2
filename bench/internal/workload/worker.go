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
	// Ctx can be cancelled, though only the Deadline scenario lets it end.
	Ctx context.Context

	shared      *int   // the counter that exclusive operations increment
	hold, think int    // in turns of burn
	writeOdds   uint32 // out of 1<<16
	random      uint32
	sink        uint32
	calls       int
	writes      int
	delegates   sync.WaitGroup

	busy   bool   // there is more to do inside than touch the counter
	inside func() // if not nil, is done in place of the hold
	timing bool   // the current wait, since began, goes into waits
	began  time.Duration
	waits  *Histogram
}

func newWorker(ctx context.Context, id int, load Load, shared *int) *Worker {
	w := Alone[Worker]()
	*w = Worker{
		ID: id, Ctx: ctx, shared: shared,
		hold: turnsFor(load.Hold), think: turnsFor(load.Think), busy: load.Hold > 0,
		writeOdds: uint32(load.Writes / 100 * (1 << 16)), random: uint32(id+1) * 0x9E3779B9,
	}
	return w
}

// pick draws a number below n.
func (w *Worker) pick(n int) int {
	w.random = w.random*1664525 + 1013904223
	return int(uint64(w.random) * uint64(n) >> 32)
}

// wantsWrite draws whether the next operation at a readers-writers lock is a write.
func (w *Worker) wantsWrite() bool { return uint32(w.pick(1<<16)) < w.writeOdds }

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
	w.endWait()
	turns := w.hold
	w.delegates.Go(func() {
		runtime.KeepAlive(burn(turns, 0))
		release()
	})
}

func (w *Worker) stay() {
	if w.inside != nil {
		w.inside()
		return
	}
	w.endWait()
	w.sink = burn(w.hold, w.sink)
}

func (w *Worker) beginWait() { w.timing, w.began = true, now() }

func (w *Worker) endWait() {
	if w.timing {
		w.timing = false
		w.waits.Add(now() - w.began)
	}
}

// holdDuring calls op, and does f while it holds the lock.
func (w *Worker) holdDuring(op Op, f func()) {
	busy := w.busy
	w.busy, w.inside = true, f
	op(w)
	w.busy, w.inside = busy, nil
}

func (w *Worker) work(turns int) {
	if turns > 0 {
		w.sink = burn(turns, w.sink)
	}
}

func (w *Worker) repeat(op Op, n int) {
	for range n {
		if w.waits != nil {
			w.beginWait()
		}
		op(w)
		w.work(w.think)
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
