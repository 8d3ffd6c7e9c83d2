package peterson

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/engine/indexed"
	"github.com/proberen/proberen/internal/hook"
)

// Mutex is Peterson's lock for the two participants 0 and 1. A waiter is passed
// at most once. A cancelled one lowers its flag and leaves no trace. For more
// participants pick [Tournament].
//
// The zero value is unlocked.
type Mutex struct {
	hook  hook.Lock
	duel  duel
	seats [2]indexed.Seat
}

// Lock spins until participant id holds the lock.
func (m *Mutex) Lock(id int) { _ = m.LockContext(context.Background(), id) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *Mutex) LockContext(ctx context.Context, id int) error {
	return m.as(id).Lock(ctx)
}

// TryLock takes the lock for participant id unless the other holds or wants it,
// and reports whether it did. Two tries at the same instant can both fail.
func (m *Mutex) TryLock(id int) bool { return m.as(id).TryLock() }

// Unlock frees the lock. It panics unless participant id holds it.
func (m *Mutex) Unlock(id int) { m.as(id).Unlock() }

// Locker returns the lock as participant id sees it.
func (m *Mutex) Locker(id int) sync.Locker {
	pkg.CheckID(id, len(m.seats))
	if id == 0 {
		return (*asFirst)(m)
	}
	return (*asSecond)(m)
}

func (m *Mutex) as(id int) indexed.Participant {
	pkg.CheckID(id, len(m.seats))
	return indexed.Participant{Package: pkg, Hook: &m.hook, Protocol: &m.duel, Seat: &m.seats[id], ID: id}
}

// The zero Mutex has nowhere to keep its Lockers, so the id is in their type.
type (
	asFirst  Mutex
	asSecond Mutex
)

func (l *asFirst) Lock()    { (*Mutex)(l).Lock(0) }
func (l *asFirst) Unlock()  { (*Mutex)(l).Unlock(0) }
func (l *asSecond) Lock()   { (*Mutex)(l).Lock(1) }
func (l *asSecond) Unlock() { (*Mutex)(l).Unlock(1) }
