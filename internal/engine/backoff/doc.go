// Package backoff decides, for every type in the library, when a goroutine spins, when it
// parks, and when it yields its processor. Nothing here affects which goroutine may hold a
// lock: a wrong decision costs time and nothing else.
//
// # Before parking
//
// Parking and waking a goroutine takes a few microseconds, and many locks are held for less. So
// a waiter first spins: it pauses, looks at the lock, and repeats that for about 10 µs. The lock
// supplies the look, which returns a [Pace] to say how to go on. A waiter does not spin if only
// one goroutine can run at a time, and it looks just once if the recent spins on this lock have
// all failed.
//
// In a tight loop, where goroutines do almost nothing but lock and unlock, moving the lock's
// cache line between processors costs more than the work does. A goroutine that finds signs of
// such a loop pauses for about 4 µs, so that the other processor can run undisturbed.
//
// A waiter never yields on its way to the queue. A yield puts it behind every runnable
// goroutine of the program, and beside busy ones that is a stall of tens of milliseconds. Only
// waits that cannot park yield, once their spin is over; see [Until].
//
// A barrier's waiters follow a policy of their own, with far longer spins; see [Rounds].
//
// # After unlocking
//
// A fair lock is handed to its first waiter even if that is parked. If the releaser soon wants
// the lock again, it finds it taken and parks too. The queue then never empties, every operation
// costs a context switch, and one processor does all the work. This is a convoy (Blasgen and
// others, "The Convoy Phenomenon", 1979). To end it, a releaser yields, which keeps it out of
// the queue until the queue has drained.
//
// That yield risks the same stall, so it needs evidence. Each lock has a streak, which counts
// how often in a row the lock was handed to a parked waiter that soon handed it on:
//
//	Event                                          Effect on the streak
//	a woken waiter resumes, holding the lock       +1, if it was handed on since the last +1
//	more waiters resume from the same release      none: one release is one hand-off
//	a hand-off within 12 µs of the last resume     the releaser yields, if the streak is 16 or more
//	a hand-off later than that                     back to 0
//	a waiter resumes 1 ms or more after the last   back to 1
//	the lock's memory is reused, see [Forget]      back to 0
//
// [ToLastSleeper] and [ToStarved] have thresholds of their own.
//
// A release that is made during a cancellable wait, or to undo one, never yields in this way,
// because the wait could then miss its deadline. The exception is a Cond on a lock other than
// monitor.Mutex, which has only that lock's ordinary Unlock to call. A call that runs the user's
// function under the lock may yield when it releases afterwards, as its wait is over by then.
//
// # Where the evidence is kept
//
// A releaser must not touch the lock after its release, because the next holder may destroy it.
// So the evidence is in a fixed table, indexed by the lock's address; see [History].
package backoff
