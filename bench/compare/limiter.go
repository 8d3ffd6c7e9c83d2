package main

import (
	"time"

	"github.com/proberen/proberen/bench/internal/workload"
	"github.com/proberen/proberen/semaphore"
)

// limiters measures what admission control costs when nothing has to be shed. An operation is one
// Do for a random key. The peer knows nothing of keys.
var limiters = workload.Family{Name: "limiter", UsesPermits: true, UsesKeys: true, Subjects: []workload.Subject{
	xSemaphore,
	{Name: "semaphore.Limiter", Peer: xSemaphore.Name, New: func(load workload.Load) workload.Op {
		l, keys := semaphore.NewLimiter[string](semaphore.Limits{Size: int64(load.Permits)}), workload.Keys(load.Objects)
		return func(w *workload.Worker) {
			_ = l.Do(w.Ctx, semaphore.Request[string]{Key: w.Pick(keys)}, func() error { w.Pass(); return nil })
		}
	}},
}}

func init() {
	fixed := func(label string, load workload.Load) drawnLoads {
		load.Permits, load.Objects = 8, 8
		return drawnLoads{label: label, family: limiters, draw: func(uint64, int) []workload.Load { return []workload.Load{load} }}
	}
	register(drawnPart("limiter", "the cost of Limiter.Do, alone and among 64 goroutines",
		fixed("uncontended", workload.Load{Goroutines: 1}),
		fixed("contended", workload.Load{Goroutines: 64, Hold: 2 * time.Microsecond}),
		fixed("contended, starting queued", workload.Load{Goroutines: 64, Hold: 2 * time.Microsecond, Queued: true})))
}
