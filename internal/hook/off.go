//go:build (!race && !lockcheck) || model

package hook

import "sync"

// On reports whether anything hangs on the hooks. A fast path that has to inline has no
// hooks of its own, and is skipped if so.
const On = false

// Checking reports whether the lock checker hangs on the hooks.
const Checking = false

// Lock stands for a lock, a semaphore or a table of them, of which it must be the first field.
type Lock struct{}

// Key stands for the lock of one key in a table.
type Key = *Lock

// Key returns the lock, in the table l, of the key with the given hash.
func (l *Lock) Key(uint64) Key { return l }

// Whole returns the plain lock l as a Key.
func (l *Lock) Whole() Key { return l }

// Acquiring starts a call that may wait for the lock.
func (*Lock) Acquiring(Mode) {}

// Reacquiring is Acquiring within a call that has let go of the lock, and cannot be refused.
func (*Lock) Reacquiring(Mode) {}

// Relocking starts a call that will unlock l, which need not be ours, and lock it again.
func Relocking(sync.Locker) {}

// Borrowing comes before the user's code runs under a lock that is between holders.
func (*Lock) Borrowing() {}

// Borrowed comes after that code.
func (*Lock) Borrowed() {}

// Trying starts a call that will not wait for the lock.
func (*Lock) Trying(Mode) {}

// Acquired ends either kind of call, which got the lock if ok.
func (*Lock) Acquired(_ Mode, _ bool) {}

// Releasing comes before a release, which may yet turn out to be a stray one.
func (*Lock) Releasing(Mode) {}

// Released comes after a release or a wake-up, when the value may no longer be touched.
func Released() {}

// Converting starts a call that changes the mode in which the caller holds the lock.
func (*Lock) Converting(Mode) {}

// Converted ends that call, which changed the mode if ok.
func (*Lock) Converted(_ Mode, _ bool) {}

// Step starts any other operation.
func Step() {}
