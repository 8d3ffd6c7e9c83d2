package monitor

import (
	"context"
	"testing"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/verify/locktest"
)

// OneKey gives one key of a KeyedMutex the methods of a Mutex, so that it can run the same tests.
type OneKey struct{ keyed KeyedMutex[string] }

const theKey = "key"

func (m *OneKey) Lock()                                 { m.keyed.Lock(theKey) }
func (m *OneKey) LockContext(ctx context.Context) error { return m.keyed.LockContext(ctx, theKey) }
func (m *OneKey) TryLock() bool                         { return m.keyed.TryLock(theKey) }
func (m *OneKey) Unlock()                               { m.keyed.Unlock(theKey) }

// OneKeyOfAll is like OneKey, but uses the methods that take several keys.
type OneKeyOfAll struct{ OneKey }

func (m *OneKeyOfAll) LockContext(ctx context.Context) error {
	return m.keyed.LockAll(ctx, theKey, theKey)
}
func (m *OneKeyOfAll) TryLock() bool { return m.keyed.TryLockAll(theKey, theKey) }
func (m *OneKeyOfAll) Unlock()       { m.keyed.UnlockAll(theKey, theKey) }

func TestKeyedMutexAsLock(t *testing.T) {
	locktest.Run(t, locktest.Subject{
		Package: "monitor",
		Parks:   true,
		Passes:  func(int) int { return backoff.MaxPasses },
		New: func(int) locktest.Lock {
			m := locktest.Embedded[OneKey]()
			return locktest.Lock{Methods: locktest.IgnoringIDs(m), Idle: func() bool { return m.keyed.Len() == 0 }}
		},
	})
}

func TestKeyedMutex(t *testing.T) { locktest.RunKeyed[KeyedMutex[locktest.Key]](t, "monitor") }
