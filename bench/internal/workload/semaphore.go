package workload

import "github.com/proberen/proberen/semaphore"

// Semaphore compares the counting semaphores. An operation takes one permit, under a
// context that can be cancelled, and releases it.
var Semaphore = Family{Name: "semaphore", UsesPermits: true, Subjects: []Subject{
	{Name: "channel", New: func(load Load) Op {
		c := make(chan struct{}, load.Permits)
		return func(w *Worker) {
			select {
			case c <- struct{}{}:
				w.Pass()
				<-c
			case <-w.Ctx.Done():
			}
		}
	}},
	{Name: "semaphore.Weighted", Peer: "channel", New: func(load Load) Op {
		s := semaphore.NewWeighted(int64(load.Permits))
		return func(w *Worker) {
			if s.Acquire(w.Ctx, 1) == nil {
				w.Pass()
				s.Release(1)
			}
		}
	}},
	{Name: "semaphore.Counting", Peer: "channel", New: func(load Load) Op {
		s := semaphore.NewCounting(load.Permits)
		return func(w *Worker) {
			if s.WaitContext(w.Ctx) == nil {
				w.Pass()
				s.Signal()
			}
		}
	}},
	{Name: "semaphore.FromBinary", Peer: "channel", New: func(load Load) Op {
		s := semaphore.NewFromBinary(load.Permits)
		return func(w *Worker) {
			if s.WaitContext(w.Ctx) == nil {
				w.Pass()
				s.Signal()
			}
		}
	}},
}}
