package rwlock

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/engine/acquire"
	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/inline"
	"github.com/proberen/proberen/internal/sys/machine"
)

// Sharded is for read-mostly data. Readers count themselves in one of many
// counters, so readers on different cores rarely write the same cache line, and a
// writer adds the counters up. Readers and writers take turns as with
// [PhaseFair], and nobody starves. Read locks must not nest. If a writer is cancelled,
// the readers that it alone was holding back go ahead.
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
	hook hook.Lock
	// A writer holds inner throughout. A reader counts itself and then looks at inner; a
	// writer takes inner and then looks at the count, so at least one sees the other. A
	// reader that sees a writer read-locks inner for as long as it takes to count itself.
	inner        core
	count        atomic.Pointer[readerCount]
	parkedWriter atomic.Pointer[waiter] // inner's holder, while it sleeps; to swap it out claims it
	writing      atomic.Uint32          // 1 once the readers have left, and the call can no longer fail
}

func (m *Sharded) writerPresent() bool { return m.inner.state.Load()&(writer|writerWaits) != 0 }

func (m *Sharded) readers() *readerCount {
	if m.count.Load() == nil {
		m.count.CompareAndSwap(nil, newReaderCount())
	}
	return m.count.Load()
}

// RLock waits until it holds a read lock.
func (m *Sharded) RLock() {
	inline.Do(func() {
		m.hook.Acquiring(hook.Shared)
		if count := m.count.Load(); count == nil {
			_ = m.takeRead(context.Background())
		} else {
			shard := count.mine()
			if shard.Add(1); m.writerPresent() {
				m.leave(count, shard)
				_ = m.takeRead(context.Background())
			}
		}
		m.hook.Acquired(hook.Shared, true)
	})
}

// RLockContext is RLock, but returns ctx.Err() without the lock once ctx ends.
func (m *Sharded) RLockContext(ctx context.Context) error {
	return acquire.Wait(ctx, m.hook.Whole(), hook.Shared, m.takeRead, func() { m.leave(m.readers(), m.readers().mine()) })
}

// TryRLock takes a read lock unless a writer holds or awaits the lock, and reports
// whether it did.
func (m *Sharded) TryRLock() bool { return acquire.Try(m.hook.Whole(), hook.Shared, m.tryRLock) }

func (m *Sharded) tryRLock() bool {
	// Without this first look, a stream of tries could keep a writer from ever seeing the
	// count at zero.
	if m.writerPresent() {
		return false
	}
	count := m.readers()
	shard := count.mine()
	if shard.Add(1); m.writerPresent() {
		m.leave(count, shard)
		return false
	}
	return true
}

func (m *Sharded) takeRead(ctx context.Context) error {
	try := func() backoff.Pace {
		if m.inner.state.Load()&readerWaits != 0 {
			return backoff.Park
		}
		return backoff.WonOr(m.tryRLock(), backoff.Contend)
	}
	if backoff.Of(&m.inner).Spin(try(), try) {
		return nil
	}
	if err := m.inner.wait(ctx, request{policy: &phaseFair}); err != nil {
		return err
	}
	m.readers().mine().Add(1)
	m.inner.uncountReader() // no release, so it takes no blame
	return nil
}

// RUnlock gives up one read lock. See [Sharded] for what a stray one does.
func (m *Sharded) RUnlock() {
	inline.Do(func() {
		m.hook.Releasing(hook.Shared)
		count := m.count.Load()
		s := m.inner.state.Load()
		if count == nil || s&writer != 0 && m.writing.Load() != 0 {
			panic(strayRUnlockMessage)
		}
		if count.mine().Add(minusOne); m.parkedWriter.Load() != nil {
			m.readerLeft(count)
		}
		if s&waiting != 0 {
			backoff.YieldAfterUnlock(&m.inner, backoff.ToSleeper)
		}
		hook.Released()
	})
}

func (m *Sharded) readerLeft(count *readerCount) {
	if hook.Profiling() && count.sum() <= 0 { // only the last reader is a release
		hook.Blame(&m.inner)
	}
	m.wakeWriter(count)
}

// leave uncounts a reader. The lock may then be reused, which does no harm: this writes
// only to a lock that has a parkedWriter, and at worst makes that look at the count again.
func (m *Sharded) leave(count *readerCount, shard *atomic.Uint64) {
	shard.Add(minusOne)
	if m.parkedWriter.Load() != nil {
		m.wakeWriter(count)
	}
}

func (m *Sharded) wakeWriter(count *readerCount) {
	if w := m.parkedWriter.Load(); w != nil && count.sum() <= 0 && m.parkedWriter.CompareAndSwap(w, nil) && w != &cancelledWriter {
		w.Wake(nil)
	}
}

// RLocker returns a Locker whose Lock and Unlock are RLock and RUnlock.
func (m *Sharded) RLocker() sync.Locker { return readLocker[*Sharded]{m} }

// Lock waits until it holds the write lock. Waiting writers are served in order.
func (m *Sharded) Lock() { _ = m.LockContext(context.Background()) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *Sharded) LockContext(ctx context.Context) error {
	m.hook.Acquiring(hook.Exclusive)
	err := acquire.Take(ctx, m.inner.takeWrite, m.inner.unlockUnused)
	if err == nil {
		if err = m.drain(ctx); err == nil {
			m.writing.Store(1)
		} else {
			m.inner.unlockUnused()
		}
	}
	m.hook.Acquired(hook.Exclusive, err == nil)
	return err
}

// drain waits for the readers to leave. It needs inner.
func (m *Sharded) drain(ctx context.Context) error {
	count := m.readers()
	for !backoff.Spin(func() backoff.Pace { return backoff.WonOr(count.drained(), backoff.Watch) }) {
		if err := m.sleep(ctx, count); err != nil {
			return err
		}
	}
	// The context may have ended just before the last reader left.
	return machine.Err(ctx)
}

func (m *Sharded) sleep(ctx context.Context, count *readerCount) error {
	w := waiters.Get(ctx)
	defer waiters.Put(w)
	m.parkedWriter.Store(w)
	m.wakeWriter(count) // the last reader may have left before it could see us
	wait := hook.Waiting(&m.inner, hook.KindRWLock)
	err := w.Wait(ctx, func() bool {
		if hook.Profiling() {
			return m.parkedWriter.CompareAndSwap(w, &cancelledWriter)
		}
		return m.parkedWriter.CompareAndSwap(w, nil)
	})
	wait.End(err == nil)
	return err
}

// cancelledWriter stands in for a parkedWriter that gave up, until the readers have left: see hook.Blame.
var cancelledWriter waiter

// TryLock takes the write lock if nobody holds or awaits the lock, and reports
// whether it did. One that loses to a reader just arriving holds other readers up
// for that instant.
func (m *Sharded) TryLock() bool {
	return acquire.Try(m.hook.Whole(), hook.Exclusive, func() bool {
		count := m.readers()
		// Without this first look, a stream of tries would keep readers out.
		if count.sum() > 0 || !m.inner.tryLock() {
			return false
		}
		if !count.drained() {
			m.inner.unlockUnused()
			return false
		}
		m.writing.Store(1)
		return true
	})
}

// Unlock gives up the write lock. It panics if no writer holds it.
func (m *Sharded) Unlock() {
	m.hook.Releasing(hook.Exclusive)
	if m.writing.Swap(0) == 0 {
		panic(notWritingMessage(false))
	}
	backoff.YieldAfterUnlock(&m.inner, m.inner.stopWriting(0, true))
	hook.Released()
}

// Downgrade turns the write lock into a read lock, with no writer in between.
// Waiting readers join it. It panics if no writer holds the lock.
func (m *Sharded) Downgrade() {
	m.hook.Converting(hook.Shared)
	if m.writing.Swap(0) == 0 {
		panic(notWritingMessage(true))
	}
	m.readers().mine().Add(1)
	m.inner.stopWriting(0, true)
	m.hook.Converted(hook.Shared, true)
}
