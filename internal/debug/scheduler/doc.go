// Package scheduler runs a test under many schedules. It is the implementation of
// debug/interleave, and of the schedule exploration in the proberen command.
//
// A run is one execution of the test's body, in a synctest bubble of its own. Each goroutine
// of the run parks whenever it reaches a point, which is a place where the scheduler may switch
// goroutines (point.go, task.go). One extra goroutine in the bubble, the scheduler, calls
// synctest.Wait to learn that all the others have stopped. It then lets one of them take a step,
// which lasts until that goroutine reaches its next point, blocks or exits (run.go). A strategy
// decides which goroutine that is (strategy.go), and a trace records the decisions (trace.go).
//
// The default schedule keeps running one goroutine for as long as it can, with an occasional switch
// (step.go). A turn is a decision that departs from it, so its turns are enough to repeat a run.
//
// The test's own goroutine stays outside the bubble, on real time. It starts one run after
// another (explore.go), ends a run that makes no progress (watchdog.go), and simplifies and
// describes a run that fails (shrink.go, report.go).
//
// # The race detector
//
// The scheduler runs goroutines one at a time. If the race detector saw that synchronization, it
// would consider all accesses ordered and report no race. So:
//
//   - The scheduler goroutine is ordered after all the others, by synctest.Wait, but must be
//     ordered before none of them. Its code is ordinary Go, except that it may not use anything
//     that the user's code could synchronize with later, such as a sync.Pool.
//   - Code that runs on the user's goroutines is marked go:norace, and hides its locking with
//     race.Disable. It does not use maps, append or copy on shared data, because the runtime
//     reports those to the detector even from a go:norace function.
package scheduler
