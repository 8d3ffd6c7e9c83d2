package rwlock

import (
	"context"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// bothSides is the methods that every readers-writers lock has, including one key of a Keyed.
type bothSides interface {
	locktest.Unindexed
	RLock()
	RLockContext(ctx context.Context) error
	TryRLock() bool
	RUnlock()
	memory() locktest.Memory
}

type rwLock interface {
	bothSides
	RLocker() sync.Locker
	Downgrade()
	idle() bool
}

type upgradable interface {
	rwLock
	Upgrade(ctx context.Context) error
}

func (m *core) idle() bool { return m.state.Load() == 0 && m.readers.Empty() && m.writers.Empty() }

func (m *Sharded) idle() bool {
	return m.readers().sum() == 0 && m.writing.Load() == 0 && m.inner.idle() && m.parkedWriter.Load() == nil
}

func (m *core) memory() locktest.Memory    { return locktest.At(m) }
func (m *Sharded) memory() locktest.Memory { return locktest.At(m) }

// A kind is one of the four locks, with the orders of admission that its policy gives. Readers
// that hold the lock together are next to each other in an order.
type kind struct {
	name string
	make func() rwLock
	// afterWriter is the order for the arrivals W1 R1 W2 R2, while a writer holds
	// the lock; afterReader, for W1 R1 W2 while a reader does.
	afterWriter, afterReader string
}

var kinds = []kind{
	{"ReaderPriority", func() rwLock { return locktest.Embedded[ReaderPriority]() }, "R R W1 W2", "R W1 W2"},
	{"WriterPriority", func() rwLock { return locktest.Embedded[WriterPriority]() }, "W1 W2 R R", "W1 W2 R"},
	{"PhaseFair", func() rwLock { return locktest.Embedded[PhaseFair]() }, "R R W1 W2", "W1 R W2"},
	{"Sharded", func() rwLock { return locktest.Embedded[Sharded]() }, "R R W1 W2", "W1 R W2"},
}

func (k kind) readersPassWriters() bool { return k.name == "ReaderPriority" }

func forEach(t *testing.T, test func(*testing.T, kind)) {
	t.Helper()
	for _, k := range kinds {
		t.Run(k.name, func(t *testing.T) { test(t, k) })
	}
}

func forEachUpgradable(t *testing.T, test func(t *testing.T, fresh func() upgradable)) {
	t.Helper()
	for _, k := range kinds {
		if _, ok := k.make().(upgradable); ok {
			t.Run(k.name, func(t *testing.T) { test(t, func() upgradable { return k.make().(upgradable) }) })
		}
	}
}

func TestWriteSide(t *testing.T) {
	forEach(t, func(t *testing.T, k kind) {
		locktest.Run(t, locktest.Subject{Package: "rwlock", Parks: true, FIFO: true, New: func(int) locktest.Lock {
			m := k.make()
			return locktest.Lock{Methods: locktest.IgnoringIDs(m), Idle: m.idle}
		}})
	})
}

// passing returns a call that acquires the lock and releases it again. locktest.Either picks which
// of the two methods it acquires with.
func passing(uncancellable func(), cancellable func(context.Context) error, release func()) func(context.Context) error {
	return func(ctx context.Context) error {
		err := locktest.Either(ctx, uncancellable, cancellable)
		if err == nil {
			release()
		}
		return err
	}
}

func (m *OneKey) memory() locktest.Memory { return locktest.At(m) }

func forEachWithKeyed(t *testing.T, wait func(bothSides) locktest.Wait) {
	t.Helper()
	forEach(t, func(t *testing.T, k kind) { locktest.RunWait(t, func() locktest.Wait { return wait(k.make()) }) })
	t.Run("Keyed", func(t *testing.T) { locktest.RunWait(t, func() locktest.Wait { return wait(new(OneKey)) }) })
}

func TestReaderBehindAWriter(t *testing.T) {
	forEachWithKeyed(t, func(m bothSides) locktest.Wait {
		return locktest.Wait{
			Value: m.memory(), Block: m.Lock, Release: m.Unlock,
			Call: passing(m.RLock, m.RLockContext, m.RUnlock), Try: m.TryRLock,
		}
	})
}

func TestWriterBehindAReader(t *testing.T) {
	forEachWithKeyed(t, func(m bothSides) locktest.Wait {
		return locktest.Wait{
			Value: m.memory(), Block: m.RLock, Release: m.RUnlock, ReadsAfterRelease: true,
			Call: passing(m.Lock, m.LockContext, m.Unlock), Try: m.TryLock,
		}
	})
}

func TestUpgraderBehindAReader(t *testing.T) {
	forEachUpgradable(t, func(t *testing.T, fresh func() upgradable) {
		locktest.RunWait(t, func() locktest.Wait {
			m := fresh()
			m.RLock()
			return locktest.Wait{
				Value: m.memory(), Block: m.RLock, Release: m.RUnlock, ReadsAfterRelease: true,
				Call: passing(func() { _ = m.Upgrade(context.Background()) }, m.Upgrade, m.Unlock),
			}
		})
	})
}
