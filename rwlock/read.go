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
		if s := m.state.Add(reader); s&flags != 0 && m.turnedBack(s, p) {
			_ = m.awaitRead(context.Background(), p)
		}
		race.Acquire(&m.readers)
	})
}

// turnedBack follows the addition of a reader, which left the state s. If the policy
// stops that reader, it takes the addition back and reports true.
func (m *core) turnedBack(s uint64, p *policy) bool {
	if s&p.stoppedBy == 0 {
		return false
	}
	m.settle(m.state.Add(lessOneReader))
	return true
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
	// Without this first look, a stream of tries could keep a writer from ever seeing
	// the count at zero.
	if m.state.Load()&p.stoppedBy != 0 || m.turnedBack(m.state.Add(reader), p) {
		return false
	}
	race.Acquire(&m.readers)
	return true
}

func (m *core) awaitRead(ctx context.Context, p *policy) error {
	var lobby backoff.Lobby
	for !m.tryRLock(p) {
		// A writer that is marked as waiting may not be asleep, and may soon be gone.
		if lobby.Stay(m.transit.Any(), m.state.Load()&readerWaits != 0) {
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
		if s := m.state.Add(lessOneReader); s&(writer|writerWaits|overdrawn) != 0 {
			m.runlockSlow(s)
		}
	})
}

func (m *core) runlockSlow(s uint64) {
	// Beside a writer, the count that was taken can only be of a reader turning back.
	if m.settle(s) || s&writer != 0 {
		panic(strayRUnlockMessage)
	}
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
	if s&writerWaits != 0 && vacant(s) {
		m.guard.Lock()
		m.admitAndUnlock(false)
	}
	return stray
}

const strayRUnlockMessage = "rwlock: RUnlock of a lock that no reader holds"
