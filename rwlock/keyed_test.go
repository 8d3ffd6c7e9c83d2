//go:build !model

package rwlock

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestReadersAndWritersOfAKeyTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m Keyed[int]
		locktest.Together(1, func(int) { m.RLock(1) })
		m.RLocker(1).Lock()
		writer := locktest.StartUncancellable(t, func() { m.Lock(1) }).Waits()
		reader := locktest.Start(t, func(ctx context.Context) error { return m.RLockContext(ctx, 1) }).Waits()
		require.False(t, m.TryRLock(1))
		require.True(t, m.TryRLock(2))
		require.False(t, m.TryLockAll(3, 2))
		m.RUnlock(2)
		m.RUnlock(1)
		writer.Waits()
		m.RLocker(1).Unlock()
		writer.Succeeds()
		reader.Waits()
		m.Unlock(1)
		reader.Succeeds()
		m.RUnlock(1)
		assert.Zero(t, m.Len())
	})
}

func TestUnlockOfAKeyInTheWrongMode(t *testing.T) {
	var m Keyed[string]
	m.RLock("read")
	m.Lock("written")
	locktest.Panics(t, "^rwlock: .*no writer holds", func() { m.Unlock("read") })
	locktest.Panics(t, "^rwlock: UnlockAll", func() { m.UnlockAll("written", "read") })
	locktest.Panics(t, "^rwlock: .*no reader holds", func() { m.RUnlock("written") })
	locktest.Panics(t, "^rwlock: .*no reader holds", func() { m.RUnlock("free") })
	m.RUnlock("read")
	m.Unlock("written")
	assert.Zero(t, m.Len())
}

func TestAWriterCancelledBehindReadersLeavesNoKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m Keyed[int]
		m.RLock(1)
		locktest.Start(t, func(ctx context.Context) error { return m.LockContext(ctx, 1) }).Waits().IsCancelled()
		m.RUnlock(1)
		assert.Zero(t, m.Len())
	})
}
