package workload

import (
	"context"
	"sync"
	"time"
)

// Scenario is a situation in which something other than throughput matters.
type Scenario struct {
	Title    string
	Families []Family
	// Locks names the subjects to measure by default.
	Locks []string
	Load  Load
	// Length is how long a run usually lasts, or 0 if a run is one short sequence of steps.
	Length time.Duration
	// Figures names the values that Run returns. They are nanoseconds, and lower is better, unless
	// Score is set. Then they are plain numbers, and higher is better.
	Figures []string
	Score   bool
	Run     func(s Subject, load Load, length time.Duration, seed uint64) ([]float64, error)
}

// MainLocks names the general-purpose locks, and MainFamilies has their families.
var (
	MainLocks    = []string{"monitor.Mutex", "ticket.Mutex", "rwlock.PhaseFair", "semaphore.Weighted"}
	MainFamilies = []Family{Mutex, RWLock, Semaphore}
)

var besideBusy = Load{Goroutines: 2, Hold: 30 * time.Microsecond, Permits: 1, Writes: 100, Busy: 8}

// Relock catches a lock whose Unlock yields the processor to a woken waiter. The yield puts the
// caller behind every busy goroutine.
var Relock = Scenario{
	Title:    "Beside 8 busy goroutines, a holder with one parked waiter relocks 5 times for 30µs",
	Families: MainFamilies, Locks: MainLocks, Load: besideBusy, Figures: []string{"relocks"},
	Run: func(s Subject, load Load, _ time.Duration, _ uint64) ([]float64, error) {
		return afterWaking(s, load, func() {}, func(holder *Worker, op Op) { holder.repeat(op, 5) })
	},
}

// Deadline catches a wait that yields the processor, and so notices its deadline late.
// The woken waiter keeps the lock, so the deadline always passes.
var Deadline = Scenario{
	Title:    "Beside 8 busy goroutines, a holder wakes a waiter and locks again with a deadline of 1ms",
	Families: []Family{cancellableMutex, cancellableRWLock, Semaphore},
	Locks:    MainLocks, Load: besideBusy, Figures: []string{"return"},
	Run: func(s Subject, load Load, _ time.Duration, _ uint64) ([]float64, error) {
		returned := make(chan struct{})
		return afterWaking(s, load, func() { <-returned }, func(holder *Worker, op Op) {
			defer close(returned)
			ctx, cancel := context.WithTimeout(holder.Ctx, time.Millisecond)
			defer cancel()
			// Repeat, because a barging lock may let the first attempts in ahead of the waiter.
			for holder.Ctx = ctx; ctx.Err() == nil; {
				op(holder)
			}
		})
	},
}

// afterWaking has a holder unlock while one waiter is parked, and then call next. It returns the
// time that the unlock and next took together. The waiter calls waiterHolds when it gets the lock.
func afterWaking(s Subject, load Load, waiterHolds func(), next func(*Worker, Op)) ([]float64, error) {
	op, shared := s.New(load), Alone[int]()
	holder := newWorker(context.Background(), 0, load, shared)
	waiter := newWorker(context.Background(), 1, load, shared)
	var (
		done  sync.WaitGroup
		stop  func()
		began time.Duration
	)
	holder.holdDuring(op, func() {
		done.Go(func() { waiter.holdDuring(op, waiterHolds) })
		// Give the waiter time to park. Not every subject can report that it has.
		time.Sleep(2 * time.Millisecond)
		stop = keepBusy(load.Busy)
		began = now()
	})
	next(holder, op)
	took := now() - began
	stop()
	done.Wait()
	return []float64{float64(took)}, checkExclusion([]*Worker{holder, waiter})
}

// EvenShares catches a lock that serves its queue in order, but is unfair all the same because it
// keeps some goroutines from joining the queue.
var EvenShares = Scenario{
	Title:    "Jain's index of the shares of 32 goroutines, with holds of 30µs (2 permits; writers only)",
	Families: MainFamilies,
	Locks:    []string{"ticket.Mutex", "rwlock.PhaseFair", "semaphore.Weighted", "semaphore.Counting"},
	Load:     Load{Goroutines: 32, Hold: 30 * time.Microsecond, Permits: 2, Writes: 100},
	Length:   400 * time.Millisecond, Figures: []string{"evenness"}, Score: true,
	Run: func(s Subject, load Load, length time.Duration, _ uint64) ([]float64, error) {
		r, err := PrepareFor(s, load, length, false).Run()
		return []float64{r.Evenness()}, err
	},
}
