package rwlock

import (
	"context"

	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/inline"
	"github.com/proberen/proberen/internal/race"
)

// The race detector cannot see the state word, so the orderings are stated to it:
// writers release the address of m.readers, and readers that of m.writers.

// rlock counts the caller in before it looks, because an addition never has to be
// tried again, however many readers come at once.
func (m *core) rlock(p *policy) {
	inline.Do(func() {
		if m.state.Add(reader)&flags != 0 {
			m.rlockSlow(p)
		}
		race.Acquire(&m.readers)
	})
}

// rlockSlow keeps the caller's count if the policy now lets it in, and otherwise turns
// back, so that a writer waits for no reader twice.
func (m *core) rlockSlow(p *policy) {
	if m.state.Load()&p.stoppedBy != 0 {
		m.settle(m.state.Add(lessOneReader))
		_ = m.awaitRead(context.Background(), p)
	}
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
func (m *core) RUnlock() {
	inline.Do(func() {
		race.Release(&m.writers)
		if s := m.state.Add(lessOneReader); s&(writerWaits|overdrawn) != 0 && m.settle(s) {
			panic(strayRUnlockMessage)
		}
	})
}

// settle follows the subtraction of a reader, which left the state s. It lets in the
// writer that this was the last to keep out, and reports whether there was no such reader.
//
// Whoever overdraws the count repays one, unless a new reader has made it up first. Then
// it is as if that reader had come before, and it is that reader's count that is gone.
func (m *core) settle(s uint64) (stray bool) {
	for s&overdrawn != 0 && !stray {
		stray = m.state.CompareAndSwap(s, s+reader)
		s = m.state.Load()
	}
	if s&writerWaits != 0 && drained(s) {
		m.guard.Lock()
		m.admitAndUnlock(false)
	}
	return stray
}

const strayRUnlockMessage = "rwlock: RUnlock of a lock that no reader holds"
