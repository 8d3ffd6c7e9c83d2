package attach

import (
	"unsafe"

	"github.com/proberen/proberen/internal/debug/lockorder"
	"github.com/proberen/proberen/internal/debug/scheduler"
)

// The hooks in this file are called around the methods of every sync.Mutex and sync.RWMutex. The
// first of each pair reports whether the second is to be called.

// checked returns the checker's name for a lock that c takes or releases.
func (c caller) checked(lock unsafe.Pointer) lockorder.Lock {
	if c.has(inRWMutex) {
		return lockorder.AtReadWrite(lock)
	}
	return lockorder.At(lock)
}

// mode returns how the checker is to see a lock that c takes or releases.
func (c caller) mode(shared bool) lockorder.Mode {
	switch {
	case shared:
		return lockorder.Shared
	case c.has(inOnce):
		return lockorder.Attempt
	default:
		return lockorder.Exclusive
	}
}

// switchesAtLock is switches for an operation on a lock. A Once has had its place to switch in Do.
func (c caller) switchesAtLock() bool {
	return !c.has(inOnce) && (c.switches() || c.direct() == library)
}

func locking(lock unsafe.Pointer, shared bool) bool {
	c := findCaller()
	if c.direct() == hidden {
		return false
	}
	bubble, _ := identify()
	if bubble != 0 && c.switchesAtLock() {
		scheduler.Step("")
	}
	c.checked(lock).Acquiring(c.mode(shared))
	if bubble != 0 {
		takeShadow(lock, bubble, shared, func() { scheduler.Woken("") })
	}
	return true
}

func locked(lock unsafe.Pointer, shared bool) {
	if bubble, _ := identify(); bubble != 0 && !shared {
		confirmShadow(lock, bubble)
	}
	c := findCaller()
	c.checked(lock).Acquired(c.mode(shared), true)
}

// trying also reports whether the lock may be free. If not, the try fails without more ado.
func trying(lock unsafe.Pointer, shared bool) (watched, free bool) {
	c := findCaller()
	if c.direct() == hidden {
		return false, false
	}
	bubble, _ := identify()
	if bubble != 0 && c.switchesAtLock() {
		scheduler.Step("")
	}
	return true, bubble == 0 || tryShadow(lock, bubble, shared)
}

func tried(lock unsafe.Pointer, shared, ok bool) {
	if ok {
		locked(lock, shared)
	} else if bubble, _ := identify(); bubble != 0 {
		abandonShadow(lock, bubble, shared)
	}
}

func unlocking(lock unsafe.Pointer, shared bool) bool {
	c := findCaller()
	if c.direct() == hidden {
		return false
	}
	bubble, _ := identify()
	if bubble != 0 && c.switchesAtLock() {
		scheduler.Step("")
	}
	c.checked(lock).Releasing(c.mode(shared))
	releaseShadow(lock, bubble, shared)
	return true
}

func unlocked() {
	if bubble, _ := identify(); bubble != 0 && findCaller().switchesAtLock() {
		scheduler.Released("")
	}
}
