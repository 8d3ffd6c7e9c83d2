//go:build (race || lockcheck) && !model

package hook

import "sync"

// On reports whether anything hangs on the hooks. A fast path that has to inline has no
// hooks of its own, and is skipped if so.
const On = true

// Lock stands for a lock, a semaphore or a table of them, of which it must be the first field.
type Lock struct {
	identity identity //nolint:unused // without the checker it is empty
}

// Key stands for the lock of one key in a table.
type Key struct {
	lock  *Lock
	hash  uint64
	keyed bool // or else it stands for the whole of a plain lock
}

// Key returns the lock, in the table l, of the key with the given hash.
func (l *Lock) Key(hash uint64) Key { return Key{lock: l, hash: hash, keyed: true} }

// Whole returns the plain lock l as a Key.
func (l *Lock) Whole() Key { return Key{lock: l} }

// Acquiring starts a call that may wait for the lock.
func (k Key) Acquiring(mode Mode) {
	schedule(Acquire)
	k.checkAcquiring(mode)
}

// Trying starts a call that will not wait for the lock.
func (k Key) Trying(Mode) { schedule(Try) }

// Acquired ends either kind of call, which got the lock if ok.
func (k Key) Acquired(mode Mode, ok bool) {
	k.checkAcquired(mode, ok)
	if ok {
		k.raceAcquire(mode)
	}
}

// Releasing comes before a release, which may yet turn out to be a stray one.
func (k Key) Releasing(mode Mode) {
	schedule(Release)
	k.checkReleasing(mode)
	k.raceRelease(mode)
}

// Acquiring is as for a Key.
func (l *Lock) Acquiring(mode Mode) { l.Whole().Acquiring(mode) }

// Trying is as for a Key.
func (l *Lock) Trying(mode Mode) { l.Whole().Trying(mode) }

// Acquired is as for a Key.
func (l *Lock) Acquired(mode Mode, ok bool) { l.Whole().Acquired(mode, ok) }

// Releasing is as for a Key.
func (l *Lock) Releasing(mode Mode) { l.Whole().Releasing(mode) }

// Reacquiring is Acquiring within a call that has let go of the lock, and cannot be refused.
func (l *Lock) Reacquiring(mode Mode) {
	schedule(Acquire)
	l.Whole().checkAwaiting(mode)
}

// Relocking starts a call that will unlock l, which need not be ours, and lock it again.
func Relocking(l sync.Locker) { checkRelocking(l) }

// Borrowing comes before the user's code runs under a lock that is between holders.
func (l *Lock) Borrowing() { l.Whole().checkAcquired(Exclusive, true) }

// Borrowed comes after that code.
func (l *Lock) Borrowed() { l.Whole().checkReleasing(Exclusive) }

// Converting starts a call that changes the mode in which the caller holds the lock.
func (l *Lock) Converting(to Mode) {
	if to == Exclusive {
		schedule(Acquire)
		l.Whole().checkUpgrading()
	} else {
		schedule(Release)
		l.Whole().checkReleasing(Exclusive)
		l.Whole().raceRelease(Exclusive)
	}
}

// Converted ends that call, which changed the mode if ok.
func (l *Lock) Converted(to Mode, ok bool) {
	if to == Exclusive {
		l.Acquired(to, ok)
	} else if ok {
		l.Whole().checkDowngraded()
		l.Whole().raceAcquire(to)
	}
}

// Released comes after a release or a wake-up, when the value may no longer be touched.
func Released() { schedule(AfterRelease) }

// Step starts any other operation.
func Step() { schedule(Other) }
