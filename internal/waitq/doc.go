// Package waitq is the one waiting engine under every type that parks.
//
// A type keeps its state in an atomic word for its fast paths, and its sleepers
// in Queues, which a Guard protects. The protocol is the same everywhere:
//
//   - To wait, get a Waiter from a Pool, lock the guard, record in the word that
//     someone waits, push the waiter and call Wait. A release that follows sees
//     the record and needs the guard, so no wake-up falls between the check and
//     the sleep.
//   - To wake, lock the guard, remove the waiter, unlock the guard and call Wake.
//     Removing a waiter claims it: whoever claims one owes it exactly one Wake.
//   - A waiter whose context ends takes the guard too. If it is unclaimed it
//     withdraws. If it is claimed it has lost the race, and waits for its Wake,
//     so a Waiter is never reused while a waker still holds it.
//
// Goroutines that cannot be cancelled, and need no verdict each, can sleep in a Crowd
// or a Line instead, which is cheaper.
package waitq
