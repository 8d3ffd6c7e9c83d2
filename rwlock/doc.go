// Package rwlock provides readers-writers locks whose waits can be cancelled, and which state
// who goes first. These four have all the methods of sync.RWMutex:
//
//   - [PhaseFair] is the default choice. Readers and writers take turns, and nobody starves.
//   - [Sharded] is for data that many cores read and that is seldom written.
//   - [ReaderPriority] never makes a reader wait for a writer that is itself waiting, so its
//     read locks may nest. Writers can starve.
//   - [WriterPriority] never lets a reader start while a writer waits. Readers can starve.
//
// [Keyed] is a PhaseFair for each key, and [Guarded] is a value that comes with its own.
//
// # Order
//
// A caller counts as waiting once it has joined the queue. Before that it may spin for some
// microseconds: a reader while no other reader is queued, and a writer while another writer holds
// the lock and nobody is queued. However fast readers come and go, they cannot keep a writer from
// joining the queue of one of the four locks, from being cancelled, or from unlocking.
//
// # Cancellation
//
// A cancelled call returns ctx.Err() and has acquired nothing. A call counts as cancelled if its
// context ended before the call began, or before the release that would have served it. When a
// writer is cancelled, the readers that only it was holding back go ahead.
//
// # Memory model
//
// In the terms of the Go memory model, a write unlock is synchronized before every later lock of
// either kind, and a read unlock is synchronized before the next write lock. Readers are not
// ordered among themselves, so the race detector reports a write made under a read lock.
//
// The zero value of each type is unlocked, and no value may be copied after first use. A lock
// belongs to no goroutine: one goroutine may lock it and another unlock it.
package rwlock
