// Package admission is the policy of semaphore.Limiter: who goes next, and who is turned away.
//
// It is plain sequential code. It has no lock, starts no goroutine, never sleeps and never
// allocates. Its owner calls it under a queue lock, supplies the memory of each [Key] and
// [Request], and afterwards wakes the goroutines of the requests that [Policy.NextNotice] lists.
//
// Each key keeps its waiting requests in lanes, one FIFO queue for each priority. Two search
// trees order the keys:
//
//   - The ready tree has each key whose next request is within the key's own cap. Its first key
//     goes next. A key at its cap is not in the tree, so it holds nobody up.
//   - The victim tree has every key with a waiter, if the number of waiters is limited. Its last
//     key loses a request when the queue is full.
//
// After any change to a key, [Policy.update] puts it back in both trees. So a call takes
// logarithmic time for each request that it decides, except for those that change the limits or
// close. The rule for shedding under overload is explained in shed.go.
//
// Every function is marked go:norace. The race detector cannot see the owner's queue lock, and
// would report each access to this package's memory as a race.
package admission
