// Package scheduler runs a test under many schedules, for debug/interleave.
//
// A run is one synctest bubble. Each of its goroutines parks at every point (point.go).
// One more goroutine takes synctest.Wait to mean that all have stopped, and lets one of
// them take a step, up to its next point (run.go). A strategy says which (strategy.go).
// The test's own goroutine stays outside, on real time, as the watchdog (bubble.go).
//
// For the race detector, the scheduling goroutine is ordered after every other, by
// synctest.Wait, and before none. So its code may be ordinary Go, and is go:norace only for
// speed, but it may use nothing that would order it before the user's, such as a sync.Pool.
// The code that runs on the user's goroutines is hidden as package race describes, and shares
// no map and no append, which the detector watches even there.
package scheduler
