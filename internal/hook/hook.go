// Package hook is the one seam between the primitives and the tools that watch them.
//
// A type says what it is doing in one line at each point, and never under a guard. The
// race detector's annotations and the lock checker hang on those lines. In an ordinary build
// they are empty.
//
// Acquiring, Converting to Exclusive and Relocking may panic with the checker's report, so
// they come before the call has changed anything. A lock's Locker must lead to its Lock by
// first fields, or have a method Hook() (Key, Mode).
package hook

// Mode is how a lock is held.
type Mode uint8

const (
	// Exclusive keeps everyone else out.
	Exclusive Mode = iota
	// Shared is a read lock, which a waiting writer holds up.
	Shared
	// Nestable is a read lock that only a writer who holds the lock holds up.
	Nestable
	// Permit is a part of a semaphore, which has no owner.
	Permit
)
