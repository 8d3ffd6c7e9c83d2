package workload

import (
	"runtime"
	"sync/atomic"
	"time"
)

// A window is the measured time of a trial with a set length. It opens once every
// goroutine has run, and closes before any has left, so it holds the whole load.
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
	// Reading the clock twice in that time costs under 1%.
	const between, cheapestLock = 20 * time.Microsecond, 10 * time.Nanosecond
	win := Alone[window]()
	win.goroutines, win.length, win.lot = load.Goroutines, length, 1
	if !timed {
		win.lot += int(between / (load.Hold + load.Think + cheapestLock))
	}
	return win
}

func (win *window) work(w *Worker, op Op) {
	if win.arrived.Add(1) == int64(win.goroutines) {
		win.opened = now()
		win.open.Store(true)
	}
	for !win.open.Load() {
		runtime.Gosched()
	}
	// Workers that take strict turns would otherwise all read the clock together.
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
