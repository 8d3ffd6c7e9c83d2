package scheduler

import "testing"

// Runtime is what an instrumented standard library offers the scheduler. Such a library calls
// the functions in point.go from channels, locks, atomics and go statements. The scheduler uses
// those things too, so it needs a way to keep its own operations out.
type Runtime struct {
	// Mute sets whether the calling goroutine is muted, and returns whether it was. The
	// operations of a muted goroutine behave as in an ordinary build. A goroutine that it starts
	// is not muted, but does not call Started.
	Mute func(on bool) (was bool)

	// Bubble returns the ID of the caller's synctest bubble, or 0 if it is in none.
	Bubble func() uint64

	// Starter, if not nil, is called inside a bubble. It returns a function with which a
	// goroutine outside that bubble can start a goroutine inside it.
	Starter func() func(f func())

	// Scratch, if not nil, returns a T that has the name of t but belongs to no test, so that its
	// failures and its log go nowhere.
	Scratch func(t *testing.T) *testing.T

	// Serial, if not nil, returns how many goroutines were created in the caller's bubble before
	// the caller. Unlike the runtime's IDs, that is the same in every run with the same schedule.
	Serial func() uint64

	// Command, if not nil, returns the shell command that runs one test again, as this binary was
	// built and run. The flags select that test, and pkg is the package that the binary tests.
	Command func(flags, pkg string) string

	// Tested, if not nil, is called at the end of each call of Test, even one that fails.
	Tested func(Result)
}

// instrumentation is the zero Runtime unless the standard library is instrumented.
var instrumentation Runtime

// Instrument tells the scheduler that the standard library is instrumented. It must be called
// while packages are initialized.
func Instrument(rt Runtime) { instrumentation = rt }

//go:norace
func instrumented() bool { return instrumentation.Mute != nil }

// mute is Runtime.Mute, and does nothing in an ordinary build.
//
//go:norace
func mute(on bool) (was bool) { return instrumented() && instrumentation.Mute(on) }

// scratchT returns a T for a run whose messages and failures should not reach t.
func scratchT(t *testing.T) *testing.T {
	if instrumentation.Scratch != nil {
		return instrumentation.Scratch(t)
	}
	return new(testing.T)
}
