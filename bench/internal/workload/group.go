package workload

import (
	"context"
	"sync"

	"github.com/proberen/proberen/barrier"
	"github.com/proberen/proberen/monitor"
)

// Group compares the wait groups. An operation is an Add and a Done, on a wait group that all
// the goroutines share.
var Group = Family{Name: "group", Subjects: []Subject{
	{Name: "sync.WaitGroup", New: func(Load) Op {
		wg := Alone[sync.WaitGroup]()
		return func(w *Worker) { wg.Add(1); w.Pass(); wg.Done() }
	}},
	{Name: "barrier.WaitGroup", Peer: "sync.WaitGroup", New: func(Load) Op {
		wg := Alone[barrier.WaitGroup]()
		return func(w *Worker) { wg.Add(1); w.Pass(); wg.Done() }
	}},
}}

// Fork compares the wait groups in their usual role. An operation starts Permits goroutines, and
// waits for them.
var Fork = Family{Name: "fork", UsesPermits: true, Subjects: []Subject{
	{Name: "sync.WaitGroup", New: func(load Load) Op {
		return func(w *Worker) {
			var wg sync.WaitGroup
			for range load.Permits {
				wg.Go(func() {})
			}
			wg.Wait()
			w.Pass()
		}
	}},
	{Name: "barrier.WaitGroup", Peer: "sync.WaitGroup", New: func(load Load) Op {
		return func(w *Worker) {
			var wg barrier.WaitGroup
			for range load.Permits {
				wg.Go(func() {})
			}
			wg.Wait()
			w.Pass()
		}
	}},
}}

// Once compares the types that compute a value once. An operation gets a value that has already
// been computed.
var Once = Family{Name: "once", Subjects: []Subject{
	{Name: "sync.OnceValues", New: func(Load) Op {
		get := sync.OnceValues(func() (uint32, error) { return 1, nil })
		return func(w *Worker) { n, _ := get(); w.sink += n; w.Pass() }
	}},
	{Name: "monitor.Once", Peer: "sync.OnceValues", New: func(Load) Op {
		o, f := Alone[monitor.Once[uint32]](), func(context.Context) (uint32, error) { return 1, nil }
		return func(w *Worker) { n, _ := o.Do(w.Ctx, f); w.sink += n; w.Pass() }
	}},
}}
