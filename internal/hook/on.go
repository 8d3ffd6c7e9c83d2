//go:build (race || lockcheck) && !model

package hook

// On reports whether anything hangs on the hooks. A fast path that has to inline has no
// hooks of its own, and is skipped if so.
const On = true

// Lock stands for a lock, a semaphore or a table of them, of which it must be the first field.
type Lock struct{}

// Key stands for the lock of one key in a table.
type Key struct {
	lock  *Lock
	hash  uint64
	keyed bool // or else it stands for the whole of a plain lock
}

// Key returns the lock, in the table l, of the key with the given hash.
func (l *Lock) Key(hash uint64) Key { return Key{lock: l, hash: hash, keyed: true} }

// Acquiring starts a call that may wait for the lock.
func (k Key) Acquiring(Mode) { schedule(Acquire) }

// Trying starts a call that will not wait for the lock.
func (k Key) Trying(Mode) { schedule(Try) }

// Acquired ends either kind of call, which got the lock if ok.
func (k Key) Acquired(mode Mode, ok bool) {
	if ok {
		k.raceAcquire(mode)
	}
}

// Releasing comes before a release, which may yet turn out to be a stray one.
func (k Key) Releasing(mode Mode) {
	schedule(Release)
	k.raceRelease(mode)
}

// Acquiring is as for a Key.
func (l *Lock) Acquiring(mode Mode) { Key{lock: l}.Acquiring(mode) }

// Trying is as for a Key.
func (l *Lock) Trying(mode Mode) { Key{lock: l}.Trying(mode) }

// Acquired is as for a Key.
func (l *Lock) Acquired(mode Mode, ok bool) { Key{lock: l}.Acquired(mode, ok) }

// Releasing is as for a Key.
func (l *Lock) Releasing(mode Mode) { Key{lock: l}.Releasing(mode) }

// Converting starts a call that changes the mode in which the caller holds the lock.
func (l *Lock) Converting(to Mode) {
	if to == Exclusive {
		schedule(Acquire)
	} else {
		schedule(Release)
		Key{lock: l}.raceRelease(Exclusive)
	}
}

// Converted ends that call, which changed the mode if ok.
func (l *Lock) Converted(to Mode, ok bool) {
	if ok {
		Key{lock: l}.raceAcquire(to)
	}
}

// Released comes after a release or a wake-up, when the value may no longer be touched.
func Released() { schedule(AfterRelease) }

// Step starts any other operation.
func Step() { schedule(Other) }
