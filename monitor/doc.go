// Package monitor provides the general-purpose mutex, condition variables and
// monitors (Hoare, "Monitors: An Operating System Structuring Concept", 1974).
//
//   - [Mutex] replaces sync.Mutex.
//   - [KeyedMutex] is a Mutex for each key.
//   - [Cond] replaces sync.Cond, on any Locker.
//   - [Monitor] holds a value that can be reached only under its lock. Its When
//     waits for a predicate, and nobody has to signal.
//   - [Once] keeps the first success of an initialization that can fail.
//
// To wait for a state of some data, start with [Monitor.When]: there is no signal
// to forget, and only a waiter that can go on is woken. Move to conditions when
// many goroutines wait for the same few things, or when throughput matters more
// than order.
package monitor
