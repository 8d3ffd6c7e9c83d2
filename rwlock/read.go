package rwlock

import (
	"context"

	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/race"
)

// The race detector cannot see the state word, so the orderings are stated to it:
// writers release the address of m.readers, and readers that of m.writers.

// rlock takes its slow path as a parameter because the compiler charges less for
// that call, which is what lets RLock inline. So does runlock.
func (m *core) rlock(p *policy, slow func(*core, *policy)) {
	if s := m.state.Load(); s&flags != 0 || !m.state.CompareAndSwap(s, s+reader) {
		slow(m, p)
	}
	if race.Enabled {
		race.Acquire(&m.readers)
	}
}

func (m *core) rlockSlow(p *policy) {
	if m.state.Load()&flags == 0 {
		backoff.Collided()
	}
	_ = m.awaitRead(context.Background(), p)
}

func (m *core) rlockContext(ctx context.Context, p *policy) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := m.awaitRead(ctx, p); err != nil {
		return err
	}
	race.Acquire(&m.readers)
	return keepUnlessEnded(ctx, m.RUnlock)
}

func (m *core) tryRLock(p *policy) bool {
	for {
		s := m.state.Load()
		if s&p.stoppedBy != 0 {
			return false
		}
		if m.state.CompareAndSwap(s, s+reader) {
			race.Acquire(&m.readers)
			return true
		}
		backoff.Collided()
	}
}

func (m *core) awaitRead(ctx context.Context, p *policy) error {
	var lobby backoff.Lobby
	for !m.tryRLock(p) {
		if lobby.Stay(m.transit.Any(), m.state.Load()&waiting != 0) {
			continue
		}
		done := ctx.Done()
		m.guard.Lock()
		if s := m.state.Load(); s&p.stoppedBy != 0 && m.state.CompareAndSwap(s, s|readerWaits) {
			return m.queueReader(ctx, waiters.Get(done), p)
		}
		m.guard.Unlock()
	}
	return nil
}

func (m *core) queueReader(ctx context.Context, w *waiter, p *policy) error {
	defer waiters.Put(w)
	w.Data = request{policy: p, arrival: m.nextArrival()}
	m.readers.PushBack(w)
	return m.sleep(ctx, w)
}

// RUnlock gives up one read lock. It panics if no reader holds the lock.
func (m *core) RUnlock() { m.runlock((*core).runlockSlow) }

func (m *core) runlock(slow func(*core)) {
	if race.Enabled {
		race.Release(&m.writers)
	}
	if s := m.state.Load(); s == 0 || s&flags != 0 || !m.state.CompareAndSwap(s, s-reader) {
		slow(m)
	}
}

func (m *core) runlockSlow() {
	for {
		s := m.state.Load()
		if s < reader {
			panic(strayRUnlockMessage)
		}
		if !m.state.CompareAndSwap(s, s-reader) {
			backoff.Collided()
			continue
		}
		if s&writerWaits != 0 && drained(s-reader) {
			m.guard.Lock()
			m.admitAndUnlock(false)
		}
		return
	}
}

const strayRUnlockMessage = "rwlock: RUnlock of a lock that no reader holds"
