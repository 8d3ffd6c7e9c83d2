package workload

import (
	"runtime"
	"sync/atomic"
	"time"
)

// A window is the period that is measured in a trial of fixed length. It opens once every goroutine
// has started, and closes before any has stopped, so the load is complete throughout.
//
// The workers watch the clock themselves: while they keep every processor busy, a
// timer would be late by a time slice.
type window struct {
	goroutines int
	length     time.Duration
	lot        int // a worker reads the clock once in so many operations

	arrived        atomic.Int64
	open, over     atomic.Bool
	opened, closed time.Duration // each is written by the worker that sets its flag
}

func newWindow(load Load, length time.Duration, timed bool) *window {
	// A worker reads the clock twice in each period of length between, which costs under 1%.
	const between, cheapestLock = 20 * time.Microsecond, 10 * time.Nanosecond
	win := Alone[window]()
	win.goroutines, win.length, win.lot = load.Goroutines, length, 1
	if !timed {
		win.lot += int(between / (load.Hold + load.Think + cheapestLock))
	}
	return win
}

// work repeats op for as long as the window is open.
func (win *window) work(w *Worker, op Op) {
	if win.arrived.Add(1) == int64(win.goroutines) {
		win.opened = now()
		win.open.Store(true)
	}
	for !win.open.Load() {
		runtime.Gosched()
	}
	// Stagger the first reading of the clock, or workers that take strict turns would all read it
	// at the same time.
	left := 1 + w.ID*win.lot/win.goroutines
	for {
		op(w)
		w.work(w.think)
		if win.over.Load() {
			return
		}
		w.calls++
		if left--; left > 0 {
			continue
		}
		left = win.lot
		w.beginWait()
		if w.began-win.opened >= win.length {
			if win.over.CompareAndSwap(false, true) {
				win.closed = now()
			}
			return
		}
	}
}
