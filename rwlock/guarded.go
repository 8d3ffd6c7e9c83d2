package rwlock

import "context"

// Guarded is a value that can be reached only while holding its [PhaseFair] lock. Pick it so that
// no code path can forget to lock or to unlock.
//
// Readers and writers take turns, and nobody starves. A function that is passed to a method must
// not call the methods of the same Guarded, and must not keep the pointer that it is given. If it
// panics, the lock is released. A nil function makes the method panic.
//
// [Guarded.ReadContext] and [Guarded.WriteContext] can be cancelled. A cancelled call does not run
// its function, and the readers that only a cancelled writer was holding back go ahead.
//
// Pick monitor.Monitor if you need to wait until the value is in some state.
//
// The zero value holds a zero T. A Guarded must not be copied after first use.
type Guarded[T any] struct {
	lock  PhaseFair
	value T // protected by lock
}

// NewGuarded returns a Guarded that holds value.
func NewGuarded[T any](value T) *Guarded[T] { return &Guarded[T]{value: value} }

// Read waits for a read lock, and calls f with the value while it holds that. f must not change
// the value. Read cannot be cancelled; ReadContext can.
func (g *Guarded[T]) Read(f func(*T)) {
	checkFunc(f == nil)
	g.lock.RLock()
	defer g.lock.RUnlock()
	f(&g.value)
}

// ReadContext is like Read, but if ctx ends before it has the lock, it returns ctx.Err() without
// calling f.
func (g *Guarded[T]) ReadContext(ctx context.Context, f func(*T)) error {
	checkFunc(f == nil)
	if err := g.lock.RLockContext(ctx); err != nil {
		return err
	}
	defer g.lock.RUnlock()
	f(&g.value)
	return nil
}

// Write waits for the write lock, and calls f with the value while it holds that. Write cannot be
// cancelled; WriteContext can.
func (g *Guarded[T]) Write(f func(*T)) {
	checkFunc(f == nil)
	g.lock.Lock()
	defer g.lock.Unlock()
	f(&g.value)
}

// WriteContext is like Write, but if ctx ends before it has the lock, it returns ctx.Err() without
// calling f.
func (g *Guarded[T]) WriteContext(ctx context.Context, f func(*T)) error {
	checkFunc(f == nil)
	if err := g.lock.LockContext(ctx); err != nil {
		return err
	}
	defer g.lock.Unlock()
	f(&g.value)
	return nil
}

func checkFunc(missing bool) {
	if missing {
		panic("rwlock: nil function")
	}
}
