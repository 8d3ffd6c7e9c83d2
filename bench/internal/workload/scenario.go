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
	// Locks names the subjects to measure if nobody asks for others.
	Locks []string
	Load  Load
	// Length is how long a run usually lasts, or 0 if it is a single episode.
	Length time.Duration
	// Figures names what Run returns: nanoseconds, or if Score is set, numbers of
	// which more is better.
	Figures []string
	Score   bool
	Run     func(s Subject, load Load, length time.Duration, seed uint64) ([]float64, error)
}

// The general-purpose locks, and their families.
var (
	MainLocks    = []string{"monitor.Mutex", "ticket.Mutex", "rwlock.PhaseFair", "semaphore.Weighted"}
	MainFamilies = []Family{Mutex, RWLock, Semaphore}
)

var besideBusy = Load{Goroutines: 2, Hold: 30 * time.Microsecond, Permits: 1, Writes: 100, Busy: 8}

// Relock shows a lock that yields to a woken waiter, and so goes behind every busy goroutine.
var Relock = Scenario{
	Title:    "Beside 8 busy goroutines, a holder with one parked waiter relocks 5 times for 30µs",
	Families: MainFamilies, Locks: MainLocks, Load: besideBusy, Figures: []string{"relocks"},
	Run: func(s Subject, load Load, _ time.Duration, _ uint64) ([]float64, error) {
		return afterWaking(s, load, func() {}, func(holder *Worker, op Op) { holder.repeat(op, 5) })
	},
}

// Deadline shows a wait that does not look at its context while it stands aside.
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
			// A lock that allows barging lets the first attempts in.
			for holder.Ctx = ctx; ctx.Err() == nil; {
				op(holder)
			}
		})
	},
}

// afterWaking times what a holder does next, once it has unlocked with one waiter parked.
// The time includes that unlock. The waiter calls waiterHolds when it gets the lock.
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
		// Not every subject can say that its waiter has parked.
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

// EvenShares shows a lock that serves its queue in order, but keeps goroutines from joining it.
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
