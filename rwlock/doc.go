// Package rwlock provides readers-writers locks that can be cancelled, and that
// say who goes first. Each has the whole method set of sync.RWMutex.
//
//   - [PhaseFair] is the default choice: readers and writers take turns, and
//     nobody starves.
//   - [Sharded] is for data that many cores read and that is seldom written.
//   - [ReaderPriority] never makes a reader wait for a waiting writer, so its read
//     locks may nest. Writers can starve.
//   - [WriterPriority] never starts a reader while a writer waits. Readers can
//     starve.
//
// [Keyed] is a PhaseFair for each key, and [Guarded] is a value under one.
//
// A caller counts as waiting once it has joined the queue. Before that it may
// spin for some microseconds: a reader while no reader is queued, and a writer while
// another holds the lock and nobody is queued.
//
// A cancelled call returns ctx.Err() and has acquired nothing. That includes a
// context that ended before the call, or before the release that would have served
// it. A cancelled writer lets through the readers that it alone was holding back.
//
// In the terms of the Go memory model, a write unlock is synchronized before every
// later lock of either kind, and a read unlock before the next write lock. Readers
// are not ordered among themselves, so the race detector reports a write made
// under a read lock.
//
// The zero value of each type is unlocked. A lock belongs to no goroutine, and
// must not be copied after first use.
package rwlock
