package rwlock

import "github.com/proberen/proberen/internal/hook"

// readLocker is a lock's read side as a sync.Locker. It holds a single pointer, so
// it fits in an interface without allocating.
type readLocker[L interface {
	RLock()
	RUnlock()
	readHook() (hook.Key, hook.Mode)
}] struct{ lock L }

func (r readLocker[L]) Lock()   { r.lock.RLock() }
func (r readLocker[L]) Unlock() { r.lock.RUnlock() }

// Hook tells the debugging tools which lock this Locker stands for, and in which mode.
func (r readLocker[L]) Hook() (hook.Key, hook.Mode) { return r.lock.readHook() }

func (m *PhaseFair) readHook() (hook.Key, hook.Mode)      { return m.hook.Whole(), phaseFair.mode }
func (m *ReaderPriority) readHook() (hook.Key, hook.Mode) { return m.hook.Whole(), readerPriority.mode }
func (m *WriterPriority) readHook() (hook.Key, hook.Mode) { return m.hook.Whole(), writerPriority.mode }
func (m *Sharded) readHook() (hook.Key, hook.Mode)        { return m.hook.Whole(), hook.Shared }
