package spin

import (
	"context"
	"sync"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/indexed"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
)

const pkg indexed.Package = "spin"

// Burns is a test-and-set lock with round-robin hand-off (Burns, "Mutual
// Exclusion with Linear Waiting Using Binary Shared Variables", 1978). Whoever
// unlocks gives the lock to the next waiter round the ring of ids, so a waiter is
// passed at most n-1 times. A waiter that is cancelled just as the lock is handed
// to it hands it on.
//
// Participants are numbered 0 to n-1, and one goroutine uses an id at a time.
// Every method panics if its id is out of range, and the locking ones if it is
// already in use. Unlock takes time in proportion to n. Pick ticket.Mutex for
// fairness without ids, or with more goroutines than processors.
type Burns struct {
	word word // stays held through a hand-off
	_    cpu.CacheLinePad
	ring []burnsSeat
}

type burnsSeat struct {
	mark   atomic.Uint32
	locker indexed.Locker
	_      cpu.CacheLinePad
}

// The marks of a seat. Only its owner changes a mark, except that the holder may
// turn waiting into holding: that is the hand-off.
const (
	idle = iota
	trying
	waiting
	holding
)

// NewBurns returns an unlocked lock for n participants. It panics if n < 1.
func NewBurns(n int) *Burns {
	pkg.CheckCount(n)
	m := &Burns{ring: make([]burnsSeat, n)}
	for id := range m.ring {
		m.ring[id].locker = indexed.Locker{Of: m, ID: id}
	}
	return m
}

// Lock spins until participant id holds the lock.
func (m *Burns) Lock(id int) { _ = m.LockContext(context.Background(), id) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *Burns) LockContext(ctx context.Context, id int) error {
	m.seat(id) // a bad id must panic before the hook
	m.word.hook.Acquiring(hook.Exclusive)
	err := machine.Err(ctx)
	mark := m.take(id, waiting)
	if err == nil {
		err = backoff.UntilContext(ctx, backoff.Watch, func() bool {
			if m.word.testAndTestAndSet() {
				mark.Store(holding)
			}
			return mark.Load() == holding
		})
	}
	if err == nil {
		// The context may have ended just before the hand-off.
		err = machine.Err(ctx)
	}
	if err != nil && !mark.CompareAndSwap(waiting, idle) {
		m.unlock(id)
	}
	m.word.hook.Acquired(hook.Exclusive, err == nil)
	return err
}

// TryLock takes the lock for participant id if it is free, and reports whether
// it did.
func (m *Burns) TryLock(id int) bool {
	mark := m.take(id, trying)
	if !m.word.tryLock(m.word.testAndTestAndSet) {
		mark.Store(idle)
		return false
	}
	mark.Store(holding)
	return true
}

// Unlock hands the lock to the next waiter, or frees it. It panics unless
// participant id holds the lock.
func (m *Burns) Unlock(id int) {
	if hook.On && m.seat(id).mark.Load() != holding {
		pkg.NotHeld(id) // before the hook, which cannot tell one id from another
	}
	m.word.hook.Releasing(hook.Exclusive)
	m.unlock(id)
	hook.Released()
}

//go:norace
func (m *Burns) unlock(id int) {
	if !m.seat(id).mark.CompareAndSwap(holding, idle) {
		pkg.NotHeld(id)
	}
	if !handOff(m.ring[id+1:]) && !handOff(m.ring[:id]) {
		m.word.held.Store(0)
	}
}

// Locker returns the lock as participant id sees it.
func (m *Burns) Locker(id int) sync.Locker { return &m.seat(id).locker }

//go:norace
func (m *Burns) seat(id int) *burnsSeat {
	pkg.CheckID(id, len(m.ring))
	return &m.ring[id]
}

// take gives an idle seat its first mark.
func (m *Burns) take(id int, first uint32) *atomic.Uint32 {
	mark := &m.seat(id).mark
	if !mark.CompareAndSwap(idle, first) {
		m.word.hook.Acquired(hook.Exclusive, false)
		pkg.InUse(id)
	}
	return mark
}

// handOff gives the lock to the first waiter in seats, if there is one.
func handOff(seats []burnsSeat) bool {
	for i := range seats {
		if mark := &seats[i].mark; mark.Load() == waiting && mark.CompareAndSwap(waiting, holding) {
			return true
		}
	}
	return false
}
