// Package race tells the race detector about synchronization that it cannot see, and hides
// synchronization that it should not see. Without -race every call compiles to nothing.
//
// The detector must see exactly the synchronization that a type promises. If it saw more, it would
// miss races in the user's code. So the library's atomic operations are hidden from it, and each
// type announces its promises through this package or the hooks.
//
// The detector would then take the library's own use of ordinary memory, such as queues and
// waiters, for races. So every function that touches such memory is marked go:norace.
package race
