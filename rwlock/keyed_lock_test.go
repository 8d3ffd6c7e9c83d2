package rwlock

import (
	"context"
	"sync"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// OneKey gives one key of a Keyed the methods of a PhaseFair, so that it can run the same tests.
type OneKey struct{ keyed Keyed[string] }

const theKey = "key"

func (m *OneKey) Lock()                                  { m.keyed.Lock(theKey) }
func (m *OneKey) LockContext(ctx context.Context) error  { return m.keyed.LockContext(ctx, theKey) }
func (m *OneKey) TryLock() bool                          { return m.keyed.TryLock(theKey) }
func (m *OneKey) Unlock()                                { m.keyed.Unlock(theKey) }
func (m *OneKey) RLock()                                 { m.keyed.RLock(theKey) }
func (m *OneKey) RLockContext(ctx context.Context) error { return m.keyed.RLockContext(ctx, theKey) }
func (m *OneKey) TryRLock() bool                         { return m.keyed.TryRLock(theKey) }
func (m *OneKey) RUnlock()                               { m.keyed.RUnlock(theKey) }
func (m *OneKey) RLocker() sync.Locker                   { return m.keyed.RLocker(theKey) }

func TestKeyedAsLock(t *testing.T) {
	locktest.Run(t, locktest.Subject{Package: "rwlock", Parks: true, FIFO: true, New: func(int) locktest.Lock {
		m := locktest.Embedded[OneKey]()
		return locktest.Lock{Methods: locktest.IgnoringIDs(m), Idle: func() bool { return m.keyed.Len() == 0 }}
	}})
}

func TestKeyed(t *testing.T) { locktest.RunKeyed[Keyed[locktest.Key]](t, "rwlock") }
