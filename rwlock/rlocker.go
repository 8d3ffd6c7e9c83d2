package rwlock

// readLocker is a lock's read side as a sync.Locker. It holds a single pointer, so
// it fits in an interface without allocating.
type readLocker[L interface {
	RLock()
	RUnlock()
}] struct{ lock L }

func (r readLocker[L]) Lock()   { r.lock.RLock() }
func (r readLocker[L]) Unlock() { r.lock.RUnlock() }
