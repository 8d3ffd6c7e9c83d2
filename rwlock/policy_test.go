//go:build !model

package rwlock

import (
	"context"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/internal/verify/locktest"
)

// inBubble runs test on a fresh lock of each kind, which must end up idle.
func inBubble(t *testing.T, test func(*testing.T, kind, rwLock)) {
	t.Helper()
	forEach(t, func(t *testing.T, k kind) {
		synctest.Test(t, func(t *testing.T) {
			m := k.make()
			test(t, k, m)
			synctest.Wait()
			assert.True(t, m.idle())
		})
	})
}

// admitted queues the readers and writers that arrivals names, one after another. It then calls
// release, and returns the order in which they get the lock.
func admitted(t *testing.T, m rwLock, arrivals string, release func()) string {
	t.Helper()
	var (
		order []string
		mutex sync.Mutex
	)
	for name := range strings.FieldsSeq(arrivals) {
		var side sync.Locker = m
		if name[0] == 'R' {
			side, name = m.RLocker(), "R"
		}
		locktest.StartUncancellable(t, func() {
			side.Lock()
			defer side.Unlock()
			mutex.Lock()
			defer mutex.Unlock()
			order = append(order, name)
		})
	}
	release()
	synctest.Wait()
	return strings.Join(order, " ")
}

func TestOrderOfAdmission(t *testing.T) {
	inBubble(t, func(t *testing.T, k kind, m rwLock) {
		m.Lock()
		assert.Equal(t, k.afterWriter, admitted(t, m, "W1 R1 W2 R2", m.Unlock))
		m.RLock()
		assert.Equal(t, k.afterReader, admitted(t, m, "W1 R1 W2", m.RUnlock))
	})
}

func TestTries(t *testing.T) {
	inBubble(t, func(t *testing.T, k kind, m rwLock) {
		require.True(t, m.TryRLock())
		require.True(t, m.TryRLock())
		require.False(t, m.TryLock())
		m.RUnlock()
		writer := locktest.Start(t, m.LockContext).Waits()
		require.Equal(t, k.readersPassWriters(), m.TryRLock())
		if k.readersPassWriters() {
			m.RUnlock()
		}
		m.RUnlock()
		writer.Succeeds()
		require.False(t, m.TryRLock())
		m.Unlock()
	})
}

func TestTryRLockDoesNotPassASleepingWriter(t *testing.T) {
	inBubble(t, func(t *testing.T, k kind, m rwLock) {
		m.Lock()
		reader, writer := locktest.Start(t, m.RLockContext), locktest.Start(t, m.LockContext)
		m.Unlock()
		require.Equal(t, k.readersPassWriters(), m.TryRLock())
		if k.readersPassWriters() {
			m.RUnlock()
		}
		if k.name == "WriterPriority" {
			writer.Succeeds()
			reader.IsCancelled()
			m.Unlock()
		} else {
			reader.Succeeds()
			writer.IsCancelled()
			m.RUnlock()
		}
	})
}

func TestNestedReadBehindAWriter(t *testing.T) {
	inBubble(t, func(t *testing.T, k kind, m rwLock) {
		m.RLock()
		lockcheck.Disown(m) // this test nests read locks on purpose
		writer := locktest.Start(t, m.LockContext)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := m.RLockContext(ctx); k.readersPassWriters() {
			require.NoError(t, err)
			m.RUnlock()
		} else {
			locktest.Exactly(t, context.DeadlineExceeded, err)
		}
		writer.Waits()
		m.RUnlock()
		writer.Succeeds()
		m.Unlock()
	})
}

func TestCancelledWriterLetsReadersThrough(t *testing.T) {
	inBubble(t, func(t *testing.T, _ kind, m rwLock) {
		m.RLock()
		writer := locktest.Start(t, m.LockContext)
		first, second := locktest.Start(t, m.RLockContext), locktest.Start(t, m.RLockContext)
		writer.IsCancelled()
		first.Succeeds()
		second.Succeeds()
		for range 3 {
			m.RUnlock()
		}
	})
}

func TestCancelledWriterLeavesOthersHoldingBackTheirReaders(t *testing.T) {
	inBubble(t, func(t *testing.T, k kind, m rwLock) {
		m.RLock()
		first := locktest.Start(t, m.LockContext)
		order := admitted(t, m, "R1 W2 R2", func() { first.IsCancelled(); m.RUnlock() })
		assert.Equal(t, map[string]string{
			"ReaderPriority": "R R W2", "WriterPriority": "W2 R R", "PhaseFair": "R W2 R", "Sharded": "R W2 R",
		}[k.name], order)
	})
}

func TestCancelledReader(t *testing.T) {
	inBubble(t, func(t *testing.T, _ kind, m rwLock) {
		locktest.Exactly(t, context.Canceled, m.RLockContext(locktest.Ended()))
		m.Lock()
		locktest.LeavesNoMemory(t, m.RLockContext)
		reader := locktest.Start(t, m.RLockContext)
		reader.Cancel()
		m.Unlock()
		reader.Fails(context.Canceled)
	})
}

func TestDowngradeKeepsWritersOut(t *testing.T) {
	inBubble(t, func(t *testing.T, k kind, m rwLock) {
		m.Lock()
		writer, reader := locktest.Start(t, m.LockContext), locktest.Start(t, m.RLockContext)
		m.Downgrade()
		writer.Waits()
		if k.name == "WriterPriority" {
			reader.Waits().IsCancelled()
		} else {
			reader.Succeeds()
			m.RUnlock()
		}
		writer.Waits()
		m.RUnlock()
		writer.Succeeds()
		m.Unlock()
	})
}

func TestUpgrade(t *testing.T) {
	forEachUpgradable(t, func(t *testing.T, fresh func() upgradable) {
		synctest.Test(t, func(t *testing.T) {
			m := fresh()
			locktest.Panics(t, "^rwlock: Upgrade of a lock that no reader holds", func() { _ = m.Upgrade(t.Context()) })
			m.RLock()
			locktest.Exactly(t, context.Canceled, m.Upgrade(locktest.Ended()))
			locktest.Together(1, func(int) { m.RLock() })
			writer := locktest.Start(t, m.LockContext)
			locktest.Start(t, m.Upgrade).Waits().IsCancelled()

			winner := locktest.Start(t, m.Upgrade).Waits()
			locktest.Start(t, m.Upgrade).Fails(ErrUpgradeConflict)
			m.RUnlock()
			winner.Succeeds()
			m.Downgrade()
			require.NoError(t, m.Upgrade(t.Context()))
			writer.Waits()
			m.Unlock()
			writer.Succeeds()
			m.Unlock()
			assert.True(t, m.idle())
		})
	})
}

func TestMisuseStrandsNobody(t *testing.T) {
	inBubble(t, func(t *testing.T, _ kind, m rwLock) {
		locktest.Panics(t, "^rwlock: RUnlock of", m.RUnlock)
		locktest.Panics(t, "^rwlock: Downgrade of", m.Downgrade)
		m.RLock()
		writer := locktest.Start(t, m.LockContext)
		locktest.Panics(t, "^rwlock: Unlock of", m.Unlock)
		locktest.Panics(t, "^rwlock: Downgrade of", m.Downgrade)
		m.RUnlock()
		writer.Succeeds()
		reader := locktest.Start(t, m.RLockContext)
		locktest.Panics(t, "^rwlock: RUnlock of", m.RUnlock)
		m.Unlock()
		reader.Succeeds()
		m.RUnlock()
	})
}

func TestShardedForgetsAStrayRUnlock(t *testing.T) {
	var m Sharded
	m.RLock()
	m.RUnlock()
	m.RUnlock()
	m.Lock()
	m.Unlock()
	m.RLock()
	assert.False(t, m.TryLock())
}

func TestUpgradersStarveNoWriter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m PhaseFair
		m.RLock()
		writer := locktest.Start(t, m.LockContext)
		for range 3 {
			require.NoError(t, m.Upgrade(t.Context()))
			reader := locktest.Start(t, m.RLockContext)
			m.Downgrade()
			reader.Waits().IsCancelled()
		}
		other := locktest.Start(t, m.RLockContext)
		require.NoError(t, m.Upgrade(t.Context()))
		m.Unlock()
		writer.Succeeds()
		m.Unlock()
		other.Succeeds()

		// The same holds for an Upgrade that has to wait.
		m.RLock()
		writer, upgrader := locktest.Start(t, m.LockContext), locktest.Start(t, m.Upgrade)
		other = locktest.Start(t, m.RLockContext)
		m.RUnlock()
		upgrader.Succeeds()
		m.Unlock()
		writer.Succeeds()
		other.Waits().IsCancelled()
	})
}

func TestUncontendedUpgradeEndsNoPhase(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m PhaseFair
		m.RLock()
		require.NoError(t, m.Upgrade(t.Context()))
		assert.Equal(t, "W1 R", admitted(t, &m, "W1 R1", m.Unlock))
	})
}

func TestWriterCancelledAsItIsServedEndsNoPhase(t *testing.T) {
	inBubble(t, func(t *testing.T, k kind, m rwLock) {
		m.RLock()
		first := locktest.Start(t, m.LockContext)
		order := admitted(t, m, "W2 R1", func() { first.Cancel(); m.RUnlock() })
		first.Fails(context.Canceled)
		assert.Equal(t, k.readersPassWriters(), order == "R W2", order)
	})
}
