package workload

import (
	"context"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"time"
)

// Service models a server whose requests keep arriving on schedule, however slow the lock is. Its
// figures are the latencies of the requests that lock, from when each was due until it was done.
var Service = Scenario{
	Title:    "A service: bursts of requests that lock 3 times for 1–8µs, while 1 in 200 computes for 1–3ms",
	Families: MainFamilies, Locks: MainLocks,
	// A semaphore gets one permit, because more would seldom run out on a small machine.
	Load:   Load{Goroutines: largestBurst, Permits: 1, Writes: 20},
	Length: 250 * time.Millisecond, Figures: []string{"p50", "p99"},
	Run: serve,
}

const smallestBurst, largestBurst, locksPerRequest = 32, 256, 3

// A request either computes, or locks and then works outside for as long as it held.
type request struct{ due, compute, hold time.Duration }

// schedule returns the requests for a run of about the given length, in the order in which they
// are due.
func schedule(seed uint64, length time.Duration) (requests []request) {
	random := rand.New(rand.NewPCG(seed, 1))
	for due := time.Duration(0); due < length; {
		var work time.Duration
		for range int(logUniform(random, smallestBurst, largestBurst)) {
			r := request{due: due}
			if random.IntN(200) == 0 {
				r.compute = time.Duration(logUniform(random, 1e6, 3e6))
			} else {
				r.hold = time.Duration(logUniform(random, 1e3, 8e3))
			}
			work += r.compute + locksPerRequest*2*r.hold
			requests = append(requests, r)
		}
		// The work fills two thirds of a core. With the cost of goroutines and locks, that is about
		// half of a machine with two cores. It cannot be much more, because a lock in a convoy runs
		// on one core and would then never catch up.
		due += time.Duration(float64(work) * (1 + random.Float64()))
	}
	return requests
}

func serve(s Subject, load Load, length time.Duration, seed uint64) ([]float64, error) {
	requests := schedule(seed, length)
	op, shared := s.New(load), Alone[int]()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	workers, took := make([]*Worker, len(requests)), make([]time.Duration, len(requests))
	for i, r := range requests {
		load.Hold, load.Think = r.hold, r.hold
		workers[i] = newWorker(ctx, i, load, shared)
	}
	runtime.GC()

	var done sync.WaitGroup
	began := now()
	for i, r := range requests {
		waitUntil(began + r.due)
		done.Go(func() {
			if r.compute > 0 {
				workers[i].work(turnsFor(r.compute))
				return
			}
			workers[i].repeat(op, locksPerRequest)
			took[i] = now() - began - r.due
		})
	}
	done.Wait()

	// A Histogram is too coarse for a ratio that is near 1.
	var latencies []float64
	for i, r := range requests {
		if r.compute == 0 {
			latencies = append(latencies, float64(took[i]))
		}
	}
	slices.Sort(latencies)
	n := len(latencies)
	return []float64{latencies[n/2], latencies[n*99/100]}, checkExclusion(workers)
}

// waitUntil returns at the time due. It sleeps for most of the wait and polls for the rest, because
// a sleep can overrun by more than a whole burst takes. While it polls it yields, so that, like the
// network poller, it runs when a processor has nothing else to do.
func waitUntil(due time.Duration) {
	const slack = 1200 * time.Microsecond
	time.Sleep(due - slack - now())
	for now() < due {
		runtime.Gosched()
	}
}
