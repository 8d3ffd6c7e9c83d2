package rwlock

import "context"

// Guarded is a value that can be reached only under a [PhaseFair], so no path can forget
// to lock or to unlock. Readers and writers take turns, and nobody starves. A cancelled call
// runs nothing, and lets through the readers that it alone was holding back.
//
// The functions given to it must not call its methods, nor keep the pointer that they are
// given. A panic in one releases the lock. Pick monitor.Monitor to wait for a state of the
// value.
//
// The zero value guards a zero T.
type Guarded[T any] struct {
	lock  PhaseFair
	value T
}

// NewGuarded returns a Guarded that guards value.
func NewGuarded[T any](value T) *Guarded[T] { return &Guarded[T]{value: value} }

// Read calls f with the value, under a read lock. f must not change the value.
func (g *Guarded[T]) Read(f func(*T)) {
	checkFunc(f == nil)
	g.lock.RLock()
	defer g.lock.RUnlock()
	f(&g.value)
}

// ReadContext is Read, but returns ctx.Err() without calling f if ctx ends first.
func (g *Guarded[T]) ReadContext(ctx context.Context, f func(*T)) error {
	checkFunc(f == nil)
	if err := g.lock.RLockContext(ctx); err != nil {
		return err
	}
	defer g.lock.RUnlock()
	f(&g.value)
	return nil
}

// Write calls f with the value, under the write lock.
func (g *Guarded[T]) Write(f func(*T)) {
	checkFunc(f == nil)
	g.lock.Lock()
	defer g.lock.Unlock()
	f(&g.value)
}

// WriteContext is Write, but returns ctx.Err() without calling f if ctx ends first.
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
