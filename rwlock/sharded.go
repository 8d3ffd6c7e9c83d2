package rwlock

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/inline"
	"github.com/proberen/proberen/internal/race"
	"github.com/proberen/proberen/internal/waitq"
)

// Sharded is for read-mostly data. Readers count themselves in one of many
// counters, so readers on different cores rarely write the same cache line, and a
// writer adds the counters up. Readers and writers take turns as with
// [PhaseFair], except that new readers are shut out only once the next writer is
// running. Nobody starves. Read locks must not nest. If a writer is cancelled, the
// readers that it alone was holding back go ahead.
//
// A stray RUnlock panics if the lock is write-locked or has never been used.
// Otherwise it is not reported at all: the next writer erases it, and may then
// overlook one reader.
//
// Pick [PhaseFair] if more than a few operations in a hundred are writes, if you
// need Upgrade, or if you need many locks: on first use this one allocates eight
// cache lines for each processor (at least 16, at most 256).
//
// The zero value is unlocked.
type Sharded struct {
	// Every reader loads these two, and only writers store to them. The gate shares
	// their cache line, so that a writer fetches one line for both.
	census atomic.Pointer[census]
	door   atomic.QuietUint64

	// A writer holds the gate throughout. Readers pass through it only when the
	// door is not open.
	gate    PhaseFair
	guard   waitq.Guard
	drainer waitq.Queue[request] // under guard; the gate's holder, while it sleeps
}

// The states of the door, which only the gate's holder changes.
//
// A reader counts itself and then looks at the door; a writer shuts the door and
// then looks at the count. At least one of them sees the other.
const (
	open     = iota
	draining // a writer is waiting for the readers to leave
	dozing   // and needs waking when they have
	writing
)

// RLock waits until it holds a read lock.
func (m *Sharded) RLock() {
	inline.Do(func() {
		if !m.TryRLock() {
			_ = m.awaitRead(context.Background())
		}
	})
}

// RLockContext is RLock, but returns ctx.Err() without the lock once ctx ends.
func (m *Sharded) RLockContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !m.TryRLock() {
		if err := m.awaitRead(ctx); err != nil {
			return err
		}
	}
	return keepUnlessEnded(ctx, m.RUnlock)
}

// TryRLock takes a read lock unless a writer holds the lock or is waiting for the
// readers to leave, and reports whether it did.
func (m *Sharded) TryRLock() bool {
	return inline.Get(func() bool {
		// Without this first look, a stream of tries could keep a writer from ever
		// seeing the census empty.
		if m.door.Load() != open {
			return false
		}
		c := m.census.Load()
		if c == nil {
			c = m.ensureCensus()
		}
		count := c.mine()
		count.Add(1)
		if m.door.Load() != open {
			m.leave(count)
			return false
		}
		race.Acquire(&m.gate.readers)
		return true
	})
}

func (m *Sharded) awaitRead(ctx context.Context) error {
	// A short write is over sooner than a trip through the gate.
	var pace backoff.Glance
	for pace.Spin() {
		if m.TryRLock() {
			return nil
		}
	}
	if err := m.gate.RLockContext(ctx); err != nil {
		return err
	}
	m.ensureCensus().mine().Add(1)
	m.gate.RUnlock()
	return nil
}

// RUnlock gives up one read lock. See [Sharded] for what a stray one does.
func (m *Sharded) RUnlock() {
	inline.Do(func() {
		c := m.census.Load()
		if c == nil || m.door.Load() == writing {
			panic(strayRUnlockMessage)
		}
		race.Release(&m.gate.writers)
		m.leave(c.mine())
	})
}

func (m *Sharded) leave(count *atomic.QuietUint64) {
	count.Add(minusOne)
	if m.door.Load() == dozing {
		m.wakeIfDrained()
	}
}

func (m *Sharded) wakeIfDrained() {
	var woken wakeups
	m.guard.Lock()
	if !m.drainer.Empty() && m.census.Load().empty() {
		woken.Drain(&m.drainer, nil)
	}
	m.guard.Unlock()
	woken.Wake()
}

// RLocker returns a Locker whose Lock and Unlock are RLock and RUnlock.
func (m *Sharded) RLocker() sync.Locker { return readLocker[*Sharded]{m} }

// Lock waits until it holds the write lock. Waiting writers are served in order.
func (m *Sharded) Lock() {
	m.gate.Lock()
	_ = m.drain(context.Background())
}

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *Sharded) LockContext(ctx context.Context) error {
	if err := m.gate.LockContext(ctx); err != nil {
		return err
	}
	if err := m.drain(ctx); err != nil {
		m.retreat()
		return err
	}
	return keepUnlessEnded(ctx, m.retreat)
}

// TryLock takes the write lock if nobody holds or awaits the lock, and reports
// whether it did. One that loses to a reader just arriving holds other readers up
// for that instant.
func (m *Sharded) TryLock() bool {
	c := m.ensureCensus()
	// Without this first look, a stream of tries would keep the door shut.
	if c.sum() > 0 || !m.gate.TryLock() {
		return false
	}
	m.door.Store(draining)
	if !c.empty() {
		m.retreat()
		return false
	}
	m.startWriting()
	return true
}

// drain shuts the door and waits for the readers to leave. It needs the gate.
func (m *Sharded) drain(ctx context.Context) error {
	m.door.Store(draining)
	c := m.ensureCensus()
	var pace backoff.Watch
	for !c.empty() {
		if !pace.Spin() {
			if err := m.doze(ctx, c); err != nil {
				return err
			}
			break
		}
	}
	m.startWriting()
	return nil
}

func (m *Sharded) doze(ctx context.Context, c *census) error {
	w := waiters.Get(ctx.Done())
	defer waiters.Put(w)
	m.guard.Lock()
	m.door.Store(dozing)
	if c.empty() {
		m.guard.Unlock()
		return nil
	}
	m.drainer.PushBack(w)
	return w.Wait(ctx, &m.guard, func() {
		m.drainer.Remove(w)
		m.guard.Unlock()
	})
}

func (m *Sharded) startWriting() {
	m.door.Store(writing)
	m.gate.followAll()
}

// Unlock gives up the write lock. It panics if no writer holds it.
func (m *Sharded) Unlock() {
	if m.door.Load() != writing {
		panic(notWritingMessage(false))
	}
	m.reopen()
}

// Downgrade turns the write lock into a read lock, with no writer in between.
// Waiting readers join it. It panics if no writer holds the lock.
func (m *Sharded) Downgrade() {
	if m.door.Load() != writing {
		panic(notWritingMessage(true))
	}
	m.census.Load().mine().Add(1)
	m.reopen()
}

func (m *Sharded) reopen() {
	race.Release(&m.gate.readers)
	m.door.Store(open)
	m.gate.Unlock()
}

// retreat is reopen for a writer that never wrote. It ends no phase, so readers
// that queued behind the next writer stay there.
func (m *Sharded) retreat() {
	m.door.Store(open)
	m.gate.retreat()
}

func (m *Sharded) ensureCensus() *census {
	if m.census.Load() == nil {
		m.census.CompareAndSwap(nil, newCensus())
	}
	return m.census.Load()
}
