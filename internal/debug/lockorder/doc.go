// Package lockorder is the checker behind debug/lockcheck.
//
// It keeps two things. The first is who holds and who awaits each lock (hold.go, permit.go).
// The second is the lock-order graph, which has an edge from A to B if a goroutine has asked
// for B while holding A (order.go). An edge carries witnesses. A witness is one occasion on
// which that happened, with everything else that the goroutine held at the time.
//
// A cycle in the graph is a possible deadlock if it has a witness on each edge such that all
// could happen at once, and each would wait for the next (cycle.go). Two witnesses cannot happen
// at once if both held the same exclusive lock, which is called a gate. This is Havelund's
// GoodLock algorithm (2000), with the kinds of reader of Linux's lockdep.
//
// What the checker finds goes to a handler at once (report.go), or is collected until the
// tests end (collect.go). With [SetClasses] it keeps a second graph, in which all the locks of
// one role are a single node (class.go).
//
// # Hiding from the race detector
//
// One mutex protects all of the checker's memory. If the race detector saw that mutex, it would
// take every goroutine that uses any lock to be synchronized with every other, and would miss
// the user's races. So the mutex is hidden from it, and the memory must be hidden too:
//
//   - Each function that touches the checker's memory is marked go:norace.
//   - That memory is never kept in a map, passed to append or copy, compared as a large struct
//     or touched by a closure, because the detector watches those even in such a function.
//   - Code that formats a report works on a private copy.
package lockorder
