package workload

import (
	"context"
	"runtime"
	"sync"
	"time"
)

// Worker is the state of one goroutine in a run.
type Worker struct {
	// ID is from 0 to Goroutines-1.
	ID int
	// Ctx can be cancelled, though only the Deadline scenario lets it end.
	Ctx context.Context

	shared      *int   // the counter that exclusive operations increment
	hold, think int    // the work inside and outside the lock, in iterations of burn
	writeOdds   uint32 // the chance that an operation writes, out of 1<<16
	random      uint32 // the state of pick
	sink        uint32 // receives results, so that the compiler keeps the work
	calls       int
	writes      int
	delegates   sync.WaitGroup

	busy   bool   // the critical section does more than touch the counter, so stay must be called
	inside func() // if not nil, is called in place of the critical section's work
	timing bool   // the current wait started at began, and is to be recorded in waits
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

// pick returns a pseudo-random number from 0 to n-1.
func (w *Worker) pick(n int) int {
	w.random = w.random*1664525 + 1013904223
	return int(uint64(w.random) * uint64(n) >> 32)
}

// wantsWrite decides at random whether the next operation at a readers-writers lock is a write.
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

// Pass is the work that follows a wait which gives no exclusive access, as at a semaphore or a
// barrier. It leaves the shared counter alone.
func (w *Worker) Pass() {
	if w.busy {
		w.stay()
	}
}

// Delegate is like Pass, but a new goroutine does the work and then calls release.
func (w *Worker) Delegate(release func()) {
	w.endWait()
	turns := w.hold
	w.delegates.Go(func() {
		runtime.KeepAlive(burn(turns, 0))
		release()
	})
}

// stay ends the timing of the wait, and does the work of the critical section.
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

// burn keeps the processor busy for the given number of iterations, without touching memory. Each
// iteration needs the result of the one before, so the processor cannot overlap them.
//
//go:noinline
func burn(turns int, x uint32) uint32 {
	for range turns {
		x = x*x + 1
	}
	return x
}

// turnsPerNanosecond returns the speed of burn. It takes the fastest of many tries, because noise
// can only slow a try down.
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

// turnsFor returns how many iterations of burn take the time d.
func turnsFor(d time.Duration) int { return int(float64(d) * turnsPerNanosecond()) }
