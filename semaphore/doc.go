// Package semaphore provides semaphores whose waits can be cancelled.
//
// These bound the use of a resource. Each caller gives back what it took.
//
//   - [Weighted] is the usual choice. It replaces golang.org/x/sync/semaphore, and it can also
//     be resized, be closed, and limit its queue.
//   - [Keyed] is a separate Weighted for each key.
//   - [Limiter] shares one limit among many keys, such as the tenants of a service. It has
//     priorities and fair shares, and can shed load when it is overloaded.
//
// These are for signalling. A Signal needs no earlier Wait.
//
//   - [Counting] is Dijkstra's semaphore, which keeps every signal.
//   - [Binary] keeps at most one signal, like an event that resets itself.
//   - [FromBinary] is the textbook's counting semaphore, made of binary ones.
//
// # Order
//
// Every type but Limiter serves waiters in the order in which they joined the queue, and neither
// a newcomer nor a try call overtakes the queue. Before it joins, a caller may spin for some
// microseconds if the queue is empty. So callers that arrive within that time of each other may
// join in either order. A [Limiter] has an order of its own, and its callers do not spin.
//
// # Cancellation
//
// A call returns ctx.Err(), having taken nothing, if its context ended before the call began or
// before the release that would have served it. Once a release has served a waiter, its call
// succeeds even if the context then ends. A [FromBinary] serves one waiter at a time, so there a
// waiter can still be cancelled until it has run.
//
// # Memory model
//
// In the terms of the Go memory model, a release or a signal is synchronized before every later
// acquisition. No semaphore may be copied after first use.
package semaphore
