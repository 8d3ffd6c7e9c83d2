package workload

import "github.com/proberen/proberen/semaphore"

// Pool compares the semaphores as a limit on the number of goroutines. An operation takes one
// permit, and starts a goroutine that does the work and then releases the permit.
var Pool = Family{Name: "pool", UsesPermits: true, Stride: func(g int) int { return g }, Subjects: []Subject{
	{Name: "channel", New: func(load Load) Op {
		c := make(chan struct{}, load.Permits)
		release := func() { <-c }
		return func(w *Worker) {
			select {
			case c <- struct{}{}:
				w.Delegate(release)
			case <-w.Ctx.Done():
			}
		}
	}},
	{Name: "semaphore.Weighted", Peer: "channel", New: func(load Load) Op {
		s := semaphore.NewWeighted(int64(load.Permits))
		release := func() { s.Release(1) }
		return func(w *Worker) {
			if s.Acquire(w.Ctx, 1) == nil {
				w.Delegate(release)
			}
		}
	}},
	{Name: "semaphore.Counting", Peer: "channel", New: func(load Load) Op {
		s := semaphore.NewCounting(load.Permits)
		release := s.Signal
		return func(w *Worker) {
			if s.WaitContext(w.Ctx) == nil {
				w.Delegate(release)
			}
		}
	}},
}}
