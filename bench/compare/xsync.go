package main

import (
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/singleflight"

	"github.com/proberen/proberen/bench/internal/workload"
)

// These parts measure SingleFlight and Group against the packages of x/sync that they replace.
func init() {
	flights := func(label string, load workload.Load) drawnLoads {
		return drawnLoads{
			label: label, family: withPeer(workload.SingleFlight, xSingleFlight),
			draw: func(uint64, int) []workload.Load { return []workload.Load{load} },
		}
	}
	oneKey, manyKeys := workload.FlightLoads()
	register(drawnPart("singleflight", "16 goroutines that share calls of 5µs, for one key and for 1,000",
		flights("one key", oneKey), flights("1,000 keys", manyKeys)))
	register(drawnPart("tasks", "a group of tasks of 1-50µs, with a limit of 2-64",
		drawnLoads{family: withPeer(workload.Tasks, xErrgroup), draw: workload.DrawTasks}))
}

// xSingleFlight uses DoChan in a select, which is the only way in which its caller can be cancelled.
var xSingleFlight = workload.Subject{Name: workload.FlightPeer, New: func(load workload.Load) workload.Op {
	g, keys, work := workload.Alone[singleflight.Group](), workload.Keys(load.Objects), workload.Task(load.Hold)
	f := func() (any, error) { return work(), nil } //nolint:unparam // the type of the function is given
	return func(w *workload.Worker) {
		select {
		case <-g.DoChan(w.Pick(keys), f):
		case <-w.Ctx.Done():
		}
	}
}}

var xErrgroup = workload.Subject{Name: workload.TasksPeer, New: func(load workload.Load) workload.Op {
	work := workload.Task(load.Hold)
	task := func() error { work(); return nil } //nolint:unparam // the type of the function is given
	return func(w *workload.Worker) {
		g, _ := errgroup.WithContext(w.Ctx)
		g.SetLimit(load.Permits)
		for range workload.TasksPerGroup {
			g.Go(task)
		}
		_ = g.Wait()
	}
}}
