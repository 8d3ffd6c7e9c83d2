// Package bakery provides Lamport's bakery lock ("A New Solution of Dijkstra's
// Concurrent Programming Problem", 1974), which is first-come, first-served and
// needs atomic loads and stores and nothing else.
//
// It is for teaching, and for measuring what read-modify-write instructions buy.
// In production ticket.Mutex gives the same order with no ids, and parks.
//
// Waiters spin and yield but never park: they make progress at GOMAXPROCS=1, but
// burn CPU, and keep time from advancing in a testing/synctest bubble.
package bakery

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/engine/indexed"
	"github.com/proberen/proberen/internal/hook"
)

const pkg indexed.Package = "bakery"

// Mutex is the bakery lock, for teaching and comparison. Each participant takes a number that is
// higher than any it can see, and they are served in the order in which they finished doing so.
// [Mutex.LockContext] can be cancelled, which affects nobody else. Locking takes time in proportion
// to n. Pick peterson.Tournament for log n without the order, and ticket.Mutex for real use.
//
// Participants are numbered 0 to n-1, and one goroutine uses an id at a time. Every method panics
// if its id is out of range, and the locking ones if it is already in use. That check is made of
// loads and stores too, so it can miss two goroutines that claim one id at the same instant.
//
// In the terms of the Go memory model, each unlock is synchronized before the next successful lock.
// A Mutex is not re-entrant.
//
// Make one with [New]; the zero value has no participants. A Mutex must not be copied.
type Mutex struct {
	hook         hook.Lock
	protocol     protocol
	participants indexed.Table
}

// New returns an unlocked lock for n participants. It panics if n < 1.
func New(n int) *Mutex {
	m := new(Mutex)
	m.participants.Init(pkg, m, n)
	m.protocol.slots = make([]slot, n)
	return m
}

// Lock spins until participant id holds the lock. It cannot be cancelled; LockContext can.
func (m *Mutex) Lock(id int) { _ = m.LockContext(context.Background(), id) }

// LockContext spins until participant id holds the lock, and returns nil. If ctx ends first, or had
// ended before the call, it returns ctx.Err() without the lock.
func (m *Mutex) LockContext(ctx context.Context, id int) error {
	return m.participant(id).Lock(ctx)
}

// TryLock takes the lock for participant id unless another is ahead of it or is
// taking a number, and reports whether it did. Tries at the same instant can all
// fail.
func (m *Mutex) TryLock(id int) bool { return m.participant(id).TryLock() }

// Unlock frees the lock. It panics unless participant id holds it.
func (m *Mutex) Unlock(id int) { m.participant(id).Unlock() }

// Locker returns a Locker that locks and unlocks as participant id.
func (m *Mutex) Locker(id int) sync.Locker { return m.participants.Locker(pkg, id) }

func (m *Mutex) participant(id int) indexed.Participant {
	return indexed.Participant{Package: pkg, Hook: &m.hook, Protocol: &m.protocol, Status: m.participants.Status(pkg, id), ID: id}
}
