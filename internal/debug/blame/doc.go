// Package blame implements the contention profile. It charges the time that goroutines wait
// for a lock to the stacks that release that lock.
//
// While a lock has waiters, its releases cut time into intervals. The delay of an interval is
// the sum of the time that each waiter spent in it, and it is charged to the release that
// ends the interval. So a slow holder is charged for the whole queue, no matter which later
// release wakes each waiter.
//
// Every interval is timed, because any of them may turn out to be the rare long one. What is
// sampled is the stack of the release, which costs more than a reading of the clock. As in
// Go's block profile, a long interval is always recorded, and a short one with a probability
// that grows with its length. A recorded interval is multiplied by its weight, the inverse of
// that probability, so the totals are unbiased.
//
// Most functions here are marked go:norace, and synchronize only through internal/sys, which
// the race detector does not see. Otherwise the profile would order goroutines that use
// unrelated locks, and hide races in the user's program.
package blame
