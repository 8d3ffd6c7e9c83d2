// Package semaphore provides first-come, first-served semaphores.
//
//   - [Weighted] bounds the use of a resource: each caller gives back what it
//     took. It replaces golang.org/x/sync/semaphore, and can also be resized and
//     closed, and refuse to queue.
//   - [Keyed] is a Weighted for each key.
//   - [Counting] is Dijkstra's semaphore, for signalling: Signal needs no earlier
//     Wait, and every signal is kept.
//   - [Binary] keeps at most one signal, like an event that resets itself.
//   - [FromBinary] is the textbook's counting semaphore made of binary ones.
//
// # Order
//
// Waiters are served in the order in which they joined the queue, and neither a
// newcomer nor a try call overtakes that queue. Before it joins, a caller may
// spin for some microseconds while the queue is empty. Callers that arrive within
// that moment of each other may join in either order.
//
// # Cancellation
//
// A call returns ctx.Err(), having taken nothing, if its context ended before the
// call or before the release that would have served it. Once a release has served
// a waiter, the call succeeds whatever becomes of the context. A [FromBinary] serves
// one waiter at a time, so there the next can still give up until it has run.
//
// In the terms of the Go memory model, a release or signal is synchronized before
// every later acquisition. No semaphore may be copied after first use.
package semaphore
