// Package race tells the race detector about orderings that it cannot see, and
// hides ones that it should not. Without -race every call compiles to nothing.
//
// The detector must see exactly the orderings that a type promises, or it would miss a
// race of the user's. So it sees nothing of how a type works: not its atomics, and so
// not the plain memory that those protect. Every function that touches such memory,
// which includes all of a waiter, is marked go:norace.
package race
