// Package ticket provides the first-come, first-served lock (Reed and Kanodia,
// "Synchronization with Eventcounts and Sequencers", 1979).
//
// Use it when the order of service matters. While waiters are parked, a strict order
// costs a context switch for each acquisition, which monitor.Mutex avoids by letting
// newcomers in first.
package ticket

import (
	"context"
	"errors"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/waitq"
)

// Mutex is a ticket lock. Each caller draws a number with one fetch-and-add, and
// numbers are served strictly in order: no waiter is ever passed. The next in
// line spins briefly and the others park. A cancelled waiter's number is skipped.
// Pick monitor.Mutex unless you need the order.
//
// In the terms of the Go memory model, each unlock is synchronized before the
// next successful lock. A Mutex belongs to no goroutine, is not re-entrant, and
// must not be copied after first use. The zero value is unlocked.
type Mutex struct {
	// The tickets in (served, drawn] are outstanding, and the lowest of them
	// holds the lock. The counters wrap, so only their differences have meaning.
	drawn  atomic.Uint64
	served atomic.Uint64

	transit waitq.Transit
	guard   waitq.Guard
	line    line // under guard
}

// Lock waits for its turn and takes the lock.
func (m *Mutex) Lock() { m.draw((*Mutex).lockSlow) }

// draw takes its slow path as a parameter because the compiler charges less for
// that call, which is what lets Lock inline.
func (m *Mutex) draw(slow func(m *Mutex, ticket uint64)) {
	if ticket := m.drawn.Add(1); ticket != m.served.Load()+1 {
		slow(m, ticket)
	}
}

func (m *Mutex) lockSlow(ticket uint64) { _ = m.await(context.Background(), ticket) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *Mutex) LockContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := m.await(ctx, m.drawn.Add(1)); err != nil {
		return err
	}
	// The context may have ended just before the release that let us in.
	err := ctx.Err()
	if err != nil {
		m.Unlock()
	}
	return err
}

// TryLock takes the lock if nobody holds or awaits it, and reports whether it did.
func (m *Mutex) TryLock() bool {
	served := m.served.Load()
	return m.drawn.Load() == served && m.drawn.CompareAndSwap(served, served+1)
}

// Unlock passes the lock to the next in line, if there is one, and then stands
// aside for it: it yields the processor if that goroutine was parked, and otherwise
// pauses for a few microseconds. It panics if the lock is not held, though that can
// go unreported if another goroutine is just locking it.
func (m *Mutex) Unlock() {
	if m.served.Add(1) != m.drawn.Load() {
		m.unlockSlow()
	}
}

func (m *Mutex) unlockSlow() {
	if m.undoStrayUnlock() {
		panic("ticket: unlock of unlocked Mutex")
	}
	var woken waitq.Batch[place]
	m.guard.Lock()
	handed := m.callNext(&woken)
	m.guard.Unlock()
	woken.Wake()
	if !handed {
		// The next in line has not parked, and will see its turn for itself.
		backoff.Collided()
		return
	}
	// Nobody gets anywhere until it has run. Standing aside also keeps us out of
	// the line for a while, which is what lets a convoy drain.
	var lobby backoff.Lobby
	for lobby.Stay(m.transit.Any(), true) {
	}
}

// callNext hands the lock to the first parked waiter, if it is that one's turn. It
// needs the guard.
func (m *Mutex) callNext(woken *waitq.Batch[place]) (handed bool) {
	for w := m.line.front(); w != nil; w = m.line.front() {
		called, err := m.call(w.Data.span)
		if !called {
			break
		}
		m.line.remove(w)
		woken.Add(w, err)
		if err == nil {
			m.transit.Depart(1)
			return true
		}
	}
	return false
}

// errUsedUp is the verdict on a ticket whose turn a stray Unlock has ended.
var errUsedUp = errors.New("ticket: used up")

// call reports whether the turn of s has come, and if so serves its abandoned
// tickets. It needs the guard.
func (m *Mutex) call(s span) (called bool, err error) {
	switch next := m.served.Load() + 1; {
	case before(next, s.first):
		return false, nil
	case before(s.own, next):
		return true, errUsedUp
	case next != s.own:
		m.served.Add(s.own - next)
	}
	return true, nil
}

// undoStrayUnlock reports whether a ticket was served that nobody had drawn, and
// evens the counters by drawing it.
func (m *Mutex) undoStrayUnlock() bool {
	for {
		served := m.served.Load()
		drawn := m.drawn.Load()
		if !before(drawn, served) {
			return false
		}
		if m.drawn.CompareAndSwap(drawn, drawn+1) {
			return true
		}
	}
}

// await waits until ticket holds the lock.
func (m *Mutex) await(ctx context.Context, ticket uint64) error {
	var pace backoff.Watch
	for {
		switch ahead := int64(ticket - m.served.Load() - 1); {
		case ahead == 0:
			return nil
		case ahead < 0: // a stray Unlock used this ticket up
			ticket = m.drawn.Add(1)
		case ahead > 1 || m.transit.Any() || !pace.Spin():
			if err := m.park(ctx, ticket); !errors.Is(err, errUsedUp) {
				return err
			}
		}
	}
}

func (m *Mutex) park(ctx context.Context, ticket uint64) error {
	w := waiters.Get(ctx.Done())
	defer waiters.Put(w)
	m.guard.Lock()
	w.Data.span = m.line.inherit(ticket)
	if called, err := m.call(w.Data.span); called {
		m.guard.Unlock()
		return err
	}
	m.line.join(w)
	err := w.Wait(ctx, &m.guard, func() {
		m.line.leave(w, &m.drawn)
		m.undoStrayUnlock() // in case the ticket that was given back had been used up
		m.guard.Unlock()
	})
	if err == nil {
		m.transit.Arrive()
	}
	return err
}

// before compares tickets across the wrap.
func before(a, b uint64) bool { return int64(a-b) < 0 }
