package workload

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// keepBusy starts n goroutines that compute without ever blocking, until stop is called.
func keepBusy(n int) (stop func()) {
	if n == 0 {
		return func() {}
	}
	started, stopped := Alone[atomic.Int64](), Alone[atomic.Bool]()
	turns := turnsFor(10 * time.Microsecond)
	var done sync.WaitGroup
	for range n {
		done.Go(func() {
			// Each goroutine yields until all have started, which moves it to the global run queue.
			// That is where preemption puts it in a program that has been busy for a while.
			for started.Add(1); started.Load() < int64(n); {
				runtime.Gosched()
			}
			for !stopped.Load() {
				runtime.KeepAlive(burn(turns, 0))
			}
		})
	}
	time.Sleep(time.Millisecond)
	return func() { stopped.Store(true); done.Wait() }
}
