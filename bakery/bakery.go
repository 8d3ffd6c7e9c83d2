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

// Mutex is the bakery lock. It serves participants in the order in which they
// finished taking a number. A cancelled waiter throws its number away and leaves
// no trace. Locking takes time in proportion to n; pick peterson.Tournament for
// log n without the order.
//
// Participants are numbered 0 to n-1, and one goroutine uses an id at a time.
// Every method panics if its id is out of range, and the locking ones if it is
// already in use. That check is made of loads and stores too, so it can miss two
// goroutines that claim one id at the same instant.
//
// In the terms of the Go memory model, each unlock is synchronized before the
// next successful lock. A Mutex belongs to no goroutine, is not re-entrant, and
// must not be copied.
type Mutex struct {
	hook      hook.Lock
	shop      shop
	customers indexed.Roster
}

// New returns an unlocked lock for n participants. It panics if n < 1.
func New(n int) *Mutex {
	m := new(Mutex)
	m.customers.Init(pkg, m, n)
	m.shop.customers = make([]customer, n)
	return m
}

// Lock spins until participant id holds the lock.
func (m *Mutex) Lock(id int) { _ = m.LockContext(context.Background(), id) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *Mutex) LockContext(ctx context.Context, id int) error {
	return m.as(id).Lock(ctx)
}

// TryLock takes the lock for participant id unless another is ahead of it or is
// taking a number, and reports whether it did. Tries at the same instant can all
// fail.
func (m *Mutex) TryLock(id int) bool { return m.as(id).TryLock() }

// Unlock frees the lock. It panics unless participant id holds it.
func (m *Mutex) Unlock(id int) { m.as(id).Unlock() }

// Locker returns the lock as participant id sees it.
func (m *Mutex) Locker(id int) sync.Locker { return m.customers.Locker(pkg, id) }

func (m *Mutex) as(id int) indexed.Participant {
	return indexed.Participant{Package: pkg, Hook: &m.hook, Protocol: &m.shop, Seat: m.customers.Seat(pkg, id), ID: id}
}
