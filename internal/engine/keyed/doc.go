// Package keyed is the hash table behind every type that has a lock, a semaphore or a call for
// each key. A key has an entry only while it is in use, so idle keys take no memory.
//
// The keys are spread over shards. Each shard is a small hash table with a queue lock, which is
// a spin lock that is held for a few instructions: see waitq.State. There are two layers:
//
//   - [Store] finds, adds and removes entries under the shard's queue lock. monitor.SingleFlight
//     uses it directly, and keeps all of its state under that lock.
//   - [Table] is a Store whose values are locks or semaphores. A call finds its key's entry and,
//     if nobody is in its way, acquires or releases while it still holds the shard's queue lock.
//     Otherwise it pins the entry, unlocks the shard, and uses the lock as any other caller
//     would, waiting in the lock's own queue.
//
// [Map] is a single shard on its own, for semaphore.Limiter, which decides across all its keys.
//
// A pin is a reference count. An entry of a Table leaves its shard as soon as its lock is idle
// and no call is trying to acquire it, but it is reused for another key only once the last pin
// is gone too. So a release that is still waking a waiter never touches another key's lock.
//
// The shards are allocated separately from the Store or Table. A release therefore touches
// nothing that the next holder is allowed to destroy.
//
// Functions that use the fields of a shard or an entry are marked go:norace. The race detector
// is kept from seeing the queue lock, so it would report those accesses as races.
package keyed
