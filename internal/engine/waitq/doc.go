// Package waitq is the one waiting engine under every type that parks.
//
// A type keeps its state in an atomic word for its fast paths, and its waiters in a
// Queue. The word is also the queue's guard: see [State]. The protocol is the same
// everywhere:
//
//   - To wait, get a Waiter from a Pool, take the guard, push the waiter, drop the guard
//     with a state that says that someone waits, and call Wait. A release that follows
//     sees that state and takes the guard, so no wake-up is lost.
//   - To wake, take the guard, remove the waiter, drop the guard and call Wake.
//     Removing a waiter claims it: whoever claims one owes it exactly one Wake.
//   - A waiter whose context ends takes the guard too. If it is unclaimed it
//     withdraws. If it is claimed it has lost the race, and waits for its Wake,
//     so a Waiter is never reused while a waker still holds it.
//
// Dropping the guard is what releases a lock, and Wake touches only the waiter. So the
// next owner may destroy the lock at once.
package waitq
