package workload

import (
	"context"
	"time"

	"github.com/proberen/proberen/monitor"
)

// FlightPeer is the name of the peer of SingleFlight, which is a third party's and so is not here.
const FlightPeer = "x/sync/singleflight"

// SingleFlight is the ways to share a call. An operation gets the result of a call that takes
// Hold, for one of Objects keys, under a context that can be cancelled.
var SingleFlight = Family{Name: "singleflight", UsesKeys: true, Least: leastFlight, Subjects: []Subject{
	{Name: "monitor.SingleFlight", Peer: FlightPeer, New: func(load Load) Op {
		g, keys, work := Alone[monitor.SingleFlight[string, uint32]](), Keys(load.Objects), Task(load.Hold)
		f := func(context.Context) (uint32, error) { return work(), nil } //nolint:unparam // the type of the function is given
		return func(w *Worker) { _, _, _ = g.Do(w.Ctx, w.Pick(keys), f) }
	}},
}}

// FlightLoads returns the loads for SingleFlight: 16 goroutines and calls of 5 µs, with one key,
// where most callers join a call, and with 1,000 keys, where most start one.
func FlightLoads() (oneKey, manyKeys Load) {
	oneKey = Load{Goroutines: 16, Objects: 1, Hold: 5 * time.Microsecond}
	manyKeys = oneKey
	manyKeys.Objects = 1000
	return oneKey, manyKeys
}

// leastFlight is Family.Least for SingleFlight. At best the goroutines are spread evenly over the
// keys, and each call serves all the goroutines of its key.
func leastFlight(load Load, cores int) float64 {
	calls := min(load.Objects, load.Goroutines)
	return float64(load.Hold) * float64(calls) / float64(min(calls, cores)) / float64(load.Goroutines)
}

// Task returns a function that computes for d. Unlike the methods of a Worker, any number of
// goroutines may call it at once.
func Task(d time.Duration) func() uint32 {
	turns := turnsFor(d)
	return func() uint32 { return burn(turns, 1) }
}
