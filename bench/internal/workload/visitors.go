package workload

import (
	"context"
	"fmt"
	"sync"
	"time"
)

// WriterAmongReaders catches a readers-writers lock whose writer yields the processor before it
// has shut new readers out.
var WriterAmongReaders = Scenario{
	Title:    "The wait of 2 writers that come every 3ms, among 16 readers with holds of 20µs",
	Families: []Family{RWLock},
	Locks:    []string{"rwlock.PhaseFair", "rwlock.Sharded", "rwlock.WriterPriority"},
	Load:     Load{Goroutines: 18, Hold: 20 * time.Microsecond},
	Length:   500 * time.Millisecond, Figures: []string{"p90"},
	Run: visitors{count: 2, pause: 3 * time.Millisecond, writes: 100, quantiles: []float64{0.9}}.run,
}

// ReadersAmongWriters measures how long an occasional reader waits while writers keep a
// readers-writers lock busy.
var ReadersAmongWriters = []Scenario{
	readersAmongWriters(8, 200*time.Nanosecond),
	readersAmongWriters(8, 2*time.Microsecond),
	readersAmongWriters(64, 200*time.Nanosecond),
	readersAmongWriters(64, 2*time.Microsecond),
}

func readersAmongWriters(writers int, hold time.Duration) Scenario {
	readers := visitors{count: 4, pause: 200 * time.Microsecond, quantiles: []float64{0.5, 0.99}}
	return Scenario{
		Title: fmt.Sprintf("The wait of %d readers that come every %v, among %d looping writers with holds of %v",
			readers.count, readers.pause, writers, hold),
		Families: []Family{RWLock}, Locks: []string{"rwlock.PhaseFair"},
		Load:   Load{Goroutines: readers.count + writers, Hold: hold, Writes: 100},
		Length: 200 * time.Millisecond, Figures: []string{"p50", "p99"},
		Run: readers.run,
	}
}

// visitors are a few goroutines that take a readers-writers lock now and then, while all the
// other goroutines of the load take it in a loop.
type visitors struct {
	count     int
	pause     time.Duration // how long each sleeps before it takes the lock
	writes    float64       // replaces Load.Writes for the visitors
	quantiles []float64     // which quantiles of the visitors' waits to report
}

// run is a Scenario.Run.
func (v visitors) run(s Subject, load Load, length time.Duration, _ uint64) ([]float64, error) {
	mixed := load
	mixed.Writes = 50 // the Op must be able to read and to write; each worker has its own odds
	op, shared := s.New(mixed), Alone[int]()
	workers := make([]*Worker, load.Goroutines)
	end := now() + length
	var done sync.WaitGroup
	for id := range workers {
		own, visitor := load, id < v.count
		if visitor {
			own.Writes = v.writes
		}
		w := newWorker(context.Background(), id, own, shared)
		workers[id] = w
		if visitor {
			w.waits = new(Histogram)
		}
		done.Go(func() {
			for w.calls == 0 || now() < end {
				if visitor {
					time.Sleep(v.pause)
				}
				w.repeat(op, 1)
			}
		})
	}
	done.Wait()
	var waits Histogram
	for _, w := range workers[:v.count] {
		waits.Merge(w.waits)
	}
	figures := make([]float64, len(v.quantiles))
	for i, q := range v.quantiles {
		figures[i] = float64(waits.Quantile(q))
	}
	return figures, checkExclusion(workers)
}
