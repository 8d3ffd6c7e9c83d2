package workload

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// Trial is one subject under one load, with its goroutines waiting to start.
type Trial struct {
	workers []*Worker
	start   chan struct{}
	done    sync.WaitGroup
	cancel  context.CancelFunc
	ops     int
}

// Result is what a Trial measured.
type Result struct {
	Ops     int
	Elapsed time.Duration
	// Served is how many calls each goroutine made.
	Served []int
	// Waits is empty unless the trial was timed.
	Waits Histogram
}

// Prepare sets up a trial of about ops operations. A timed one also records each
// wait, which costs two readings of the clock and so distorts its throughput.
func (f Family) Prepare(s Subject, load Load, ops int, timed bool) *Trial {
	ctx, cancel := context.WithCancel(context.Background())
	t := &Trial{start: make(chan struct{}), cancel: cancel, ops: ops}
	work := t.race(load.Goroutines)
	if f.Stride != nil {
		work = t.march(f.Stride(load.Goroutines))
	}
	op, shared := s.New(load), Alone[int]()
	var ready sync.WaitGroup
	for id := range load.Goroutines {
		w := Alone[Worker]()
		*w = Worker{
			ID: id, Ctx: ctx, shared: shared,
			hold: turnsFor(load.Hold), think: turnsFor(load.Think),
			writePercent: uint32(load.Writes), random: uint32(id+1) * 0x9E3779B9,
		}
		if timed {
			w.waits = new(Histogram)
		}
		t.workers = append(t.workers, w)
		ready.Add(1)
		t.done.Go(func() {
			ready.Done()
			if load.Queued {
				w.busy, w.stall = true, t.start
				op(w)
			}
			<-t.start
			w.busy, w.stall = timed || w.hold > 0, nil
			work(w, op)
			w.delegates.Wait()
		})
	}
	ready.Wait()
	if load.Queued {
		// Not every subject can say how many wait for it.
		time.Sleep(5 * time.Millisecond)
	}
	return t
}

// race has the goroutines compete for the operations. They claim them in lots
// small enough to show unevenness, and large enough not to contend.
func (t *Trial) race(goroutines int) func(*Worker, Op) {
	lot := int64(min(max(t.ops/(100*goroutines), 1), 1000))
	left := Alone[atomic.Int64]()
	left.Store(int64(t.ops))
	return func(w *Worker, op Op) {
		for {
			n := min(left.Add(-lot)+lot, lot)
			if n <= 0 {
				return
			}
			w.repeat(op, int(n))
		}
	}
}

// march gives every goroutine the same number of calls.
func (t *Trial) march(stride int) func(*Worker, Op) {
	calls := (t.ops + stride - 1) / stride
	t.ops = calls * stride
	return func(w *Worker, op Op) { w.repeat(op, calls) }
}

// Run runs the trial. It fails if the subject let two writers in at once.
func (t *Trial) Run() (Result, error) {
	defer t.cancel()
	began := now()
	close(t.start)
	t.done.Wait()
	r := Result{Ops: t.ops, Elapsed: now() - began, Served: make([]int, len(t.workers))}
	writes := 0
	for id, w := range t.workers {
		r.Served[id] = w.calls
		writes += w.writes
		if w.waits != nil {
			r.Waits.Merge(w.waits)
		}
	}
	if counted := *t.workers[0].shared; counted != writes {
		return r, fmt.Errorf("exclusion failed: %d increments left the counter at %d", writes, counted)
	}
	return r, nil
}

// Evenness is Jain's index of Served: 1 if every goroutine made as many calls, and
// k/g if k of g goroutines shared them all.
func (r *Result) Evenness() float64 {
	var sum, squares float64
	for _, n := range r.Served {
		sum += float64(n)
		squares += float64(n) * float64(n)
	}
	return sum * sum / (float64(len(r.Served)) * squares)
}
