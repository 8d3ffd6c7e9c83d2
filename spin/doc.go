// Package spin provides locks that busy-wait on a read-modify-write instruction.
//
// A waiter here never parks. It pauses, then yields its processor and tries
// again, so these locks make progress even at GOMAXPROCS=1, but they burn CPU for
// as long as anyone waits. They suit critical sections of a few instructions
// that never block. For anything else, or in doubt, use monitor.Mutex.
//
//   - [Mutex] is the one to use: the cheapest lock in the library, and unfair.
//   - [TAS] is the plain test-and-set lock, for teaching and comparison.
//   - [Burns] bounds how often a waiter is passed, for numbered participants.
//
// In the terms of the Go memory model, each unlock is synchronized before the
// next successful lock. No lock is re-entrant, and one goroutine may unlock
// what another has locked.
//
// A spinning goroutine is not durably blocked, so time does not advance in a
// testing/synctest bubble while one waits.
package spin
