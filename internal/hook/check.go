//go:build lockcheck && !model

package hook

import (
	"sync"

	"github.com/proberen/proberen/internal/debug/lockorder"
)

// Checking reports whether the lock checker hangs on the hooks.
const Checking = true

type (
	identity = lockorder.Identity
	keyName  = any
	receipt  struct{}
)

func nameOf[K comparable](key K) keyName { return key }

func (Key) checkGranted(int64)                   {}
func (Key) checkReturning(int64)                 {}
func (*Lock) checkIssued(keyName, int64) receipt { return receipt{} }
func (Receipt) checkReturning()                  {}

var checkedModes = [...]lockorder.Mode{
	Exclusive: lockorder.Exclusive,
	Shared:    lockorder.Shared,
	Nestable:  lockorder.Nestable,
	Attempt:   lockorder.Exclusive,
}

func (k Key) checked() lockorder.Lock {
	return lockorder.Lock{Identity: &k.lock.identity, Key: k.hash, Keyed: k.keyed}
}

func (k Key) checkAcquiring(mode Mode) {
	if mode != Permit {
		k.checked().Acquiring(checkedModes[mode])
	}
}

func (k Key) checkAcquired(mode Mode, ok bool) {
	if mode != Permit {
		k.checked().Acquired(checkedModes[mode], ok)
	}
}

func (k Key) checkReleasing(mode Mode) {
	if mode != Permit {
		k.checked().Releasing(checkedModes[mode])
	}
}

func (k Key) checkAwaiting(mode Mode) { k.checked().Awaiting(checkedModes[mode]) }

func (k Key) checkUpgrading() { k.checked().Upgrading() }

func (k Key) checkDowngraded() { k.checked().Acquired(lockorder.Downgraded, true) }

func checkRelocking(l sync.Locker) {
	if lock, mode, ok := Checked(l); ok {
		lock.Relocking(mode)
	}
}

// Checked returns what l locks and how, unless that is none of this library's locks.
func Checked(l sync.Locker) (lockorder.Lock, lockorder.Mode, bool) {
	k, mode := find(l)
	if k.lock == nil || mode == Permit {
		return lockorder.Lock{}, 0, false
	}
	return k.checked(), checkedModes[mode], true
}
