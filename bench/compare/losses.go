package main

import "github.com/proberen/proberen/bench/internal/workload"

// These parts measure the loads under which the library's locks are at their weakest.
func init() {
	register(scenarioPart("reader", "the wait of a reader among looping writers", workload.ReadersAmongWriters...))
	register(drawnPart("short", "a readers-writers lock with holds of 20-30ns and 3-10% writes",
		drawnLoads{label: "short holds", family: rwlocks, locks: []string{"rwlock.PhaseFair"}, draw: workload.DrawShortHolds}))
	register(drawnPart("held", "the processor time of a mutex that is nearly always held, for 1-5µs at a time",
		drawnLoads{label: "nearly always held", family: mutexes, locks: []string{"monitor.Mutex"}, draw: workload.DrawAlwaysHeld}))
}
