// Package lockorder is the checker behind debug/lockcheck.
//
// It keeps who holds which lock, and a graph with an edge from each lock to those that were
// asked for under it. An edge carries witnesses: occasions on which that happened, each with
// all that the goroutine held. A cycle is a deadlock if one witness of each edge could
// stand at the same time, and each would wait for the next (Havelund's GoodLock, 2000, with
// the kinds of reader of Linux's lockdep).
//
// One mutex guards everything. The race detector does not see it, or it would order every
// goroutine that takes a lock. So each function that touches shared memory is
// marked go:norace. That memory is never in a map, passed to append or copy, compared as a big
// struct or touched by a closure, all of which the detector watches regardless.
package lockorder
