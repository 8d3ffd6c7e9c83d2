// Package attach is the part of "go tool proberen test" that runs inside each test binary. It
// receives the calls that package overlay inserts in the standard library, and passes them to the
// lock-order checker and the scheduler.
//
// Only install.go refers to what the overlay adds, and so needs the command's build. The other
// files compile anywhere.
//
// While a hook runs, the runtime calls no other hook on that goroutine, so the hooks may use
// package sync and channels. They run on the user's goroutines, and must not order those for the
// race detector, or it would miss the user's races. So whatever they share is touched only in
// functions marked go:norace, under a lock that the detector does not see or under none.
package attach

// These are set by install.go, from the functions that the overlay adds to package runtime.
var (
	// identify returns the ID of the caller's bubble, which is 0 outside one, and the caller's
	// place in the order in which that bubble's goroutines were created.
	identify func() (bubble, serial uint64)
	// park takes a permit from a semaphore, and is durably blocked while it waits. unpark gives one.
	park, unpark func(semaphore *uint32)
)
