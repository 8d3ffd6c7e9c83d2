package peterson

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/engine/indexed"
	"github.com/proberen/proberen/internal/hook"
)

// Mutex is Peterson's lock for the two participants 0 and 1, for teaching and comparison. A waiter
// is passed at most once. [Mutex.LockContext] can be cancelled, which affects nobody else. Pick
// [Tournament] for more participants, and monitor.Mutex for real use.
//
// The zero value is unlocked. A Mutex must not be copied after first use.
type Mutex struct {
	hook     hook.Lock
	protocol protocol
	statuses [2]indexed.Status
}

// Lock spins until participant id holds the lock. It cannot be cancelled; LockContext can.
func (m *Mutex) Lock(id int) { _ = m.LockContext(context.Background(), id) }

// LockContext spins until participant id holds the lock, and returns nil. If ctx ends first, or had
// ended before the call, it returns ctx.Err() without the lock.
func (m *Mutex) LockContext(ctx context.Context, id int) error {
	return m.participant(id).Lock(ctx)
}

// TryLock takes the lock for participant id unless the other holds or wants it,
// and reports whether it did. Two tries at the same instant can both fail.
func (m *Mutex) TryLock(id int) bool { return m.participant(id).TryLock() }

// Unlock frees the lock. It panics unless participant id holds it.
func (m *Mutex) Unlock(id int) { m.participant(id).Unlock() }

// Locker returns a Locker that locks and unlocks as participant id.
func (m *Mutex) Locker(id int) sync.Locker {
	pkg.CheckID(id, len(m.statuses))
	if id == 0 {
		return (*locker0)(m)
	}
	return (*locker1)(m)
}

func (m *Mutex) participant(id int) indexed.Participant {
	pkg.CheckID(id, len(m.statuses))
	return indexed.Participant{Package: pkg, Hook: &m.hook, Protocol: &m.protocol, Status: &m.statuses[id], ID: id}
}

// These are a Mutex as the Locker of each participant. The id is in the type, because the zero
// Mutex has had no chance to store it anywhere.
type (
	locker0 Mutex
	locker1 Mutex
)

func (l *locker0) Lock()   { (*Mutex)(l).Lock(0) }
func (l *locker0) Unlock() { (*Mutex)(l).Unlock(0) }
func (l *locker1) Lock()   { (*Mutex)(l).Lock(1) }
func (l *locker1) Unlock() { (*Mutex)(l).Unlock(1) }
