//go:build lockcheck && !model

package lockcheck_test

import (
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/bakery"
	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/spin"
)

func notHeld(t *testing.T, l sync.Locker) {
	t.Helper()
	panics(t, lockcheck.NotHeld, func() { lockcheck.AssertHeld(l) })
}

func TestReentry(t *testing.T) {
	forEach(t, exclusive, func(t *testing.T, fresh func() sync.Locker) {
		l := fresh()
		for range 2 {
			panics(t, lockcheck.Reentry, func() { nest(l, l) })
		}
	})
	forEach(t, shared, func(t *testing.T, fresh func() rwLock) {
		w := fresh()
		r := w.RLocker()
		for _, pair := range [][]sync.Locker{{r, r}, {r, w}, {w, r}} {
			panics(t, lockcheck.Reentry, func() { nest(pair...) })
		}
		under(func() { require.True(t, w.TryRLock()); w.RUnlock() }, r)
		require.True(t, w.TryLock())
	})
	t.Run("ReaderPriority", func(t *testing.T) {
		var w rwlock.ReaderPriority
		r := w.RLocker()
		silent(t, func() { nest(r, r, r) })
		panics(t, lockcheck.Reentry, func() { nest(r, &w) })
		panics(t, lockcheck.Reentry, func() { nest(&w, r) })
		under(func() { panics(t, lockcheck.Reentry, func() { _ = w.Upgrade(t.Context()) }) }, r, r)
		require.True(t, w.TryLock())
	})
	t.Run("Monitor", func(t *testing.T) {
		m := monitor.New(0)
		panics(t, lockcheck.Reentry, func() { m.Do(func(*int) { m.Do(func(*int) {}) }) })
		m.Do(func(*int) {})
	})
}

func TestAssertHeldAndDisown(t *testing.T) {
	forEach(t, exclusive, func(t *testing.T, fresh func() sync.Locker) {
		l := fresh()
		notHeld(t, l)
		l.Lock()
		elsewhere(func() { lockcheck.Disown(l); notHeld(t, l) })
		lockcheck.AssertHeld(l)
		lockcheck.Disown(l)
		notHeld(t, l)
		elsewhere(l.Unlock)
		under(func() { lockcheck.AssertHeld(l) }, l)
		notHeld(t, l)
	})
}

func TestAssertHeldKnowsTheMode(t *testing.T) {
	forEach(t, shared, func(t *testing.T, fresh func() rwLock) {
		w := fresh()
		r := w.RLocker()
		w.Lock()
		lockcheck.AssertHeld(r)
		w.Downgrade()
		lockcheck.AssertHeld(r)
		notHeld(t, w)
		elsewhere(func() { notHeld(t, r) })
		w.RUnlock()
		notHeld(t, r)
	})
	var rw rwlock.PhaseFair
	rw.RLock()
	require.NoError(t, rw.Upgrade(t.Context()))
	lockcheck.AssertHeld(&rw)
	rw.Unlock()
	notHeld(t, rw.RLocker())
}

type (
	account struct {
		balance int //nolint:unused // the lock is not the first field
		monitor.Mutex
	}
	customer  struct{ *account }
	anyLocker interface{ sync.Locker }
	wrapper   struct{ anyLocker }
	standard  struct {
		ours monitor.Mutex //nolint:unused // it must not be taken for the lock
		sync.Mutex
	}
)

func TestEmbeddedLocks(t *testing.T) {
	for _, l := range []sync.Locker{
		new(account), customer{new(account)}, wrapper{new(account)}, &wrapper{new(rwlock.Sharded).RLocker()},
	} {
		notHeld(t, l)
		under(func() { lockcheck.AssertHeld(l) }, l)
	}
}

func TestForeignLockersAreLeftAlone(t *testing.T) {
	loop := new(wrapper)
	loop.anyLocker = loop
	for _, l := range []sync.Locker{
		new(sync.Mutex), new(sync.RWMutex).RLocker(), new(standard), wrapper{}, loop, (*monitor.Mutex)(nil), nil,
	} {
		silent(t, func() { lockcheck.AssertHeld(l); lockcheck.Disown(l) })
	}
}

func TestADisownedLockCountsAgainstNobody(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		var a, b monitor.Mutex
		nest(&b, &a)
		a.Lock()
		lockcheck.Disown(&a)
		nest(&b)
		go func() { synctest.Wait(); a.Unlock() }()
		nest(&a)
	})
}

// The runtime is likely to give each goroutine the g struct and the stack of the one before.
func TestAnExitedHolderIsNotTakenForALaterGoroutine(t *testing.T) {
	var rw rwlock.PhaseFair
	var mu monitor.Mutex
	nest(&mu, &rw)
	silent(t, func() {
		for range 1000 {
			elsewhere(func() { nest(&mu); rw.RLock() })
		}
	})
}

func TestALockThatAnotherUnlocksIsNoLongerHeld(t *testing.T) {
	forEach(t, exclusive, func(t *testing.T, fresh func() sync.Locker) {
		a, b := fresh(), fresh()
		nest(b, a)
		a.Lock()
		elsewhere(a.Unlock)
		silent(t, func() { nest(b); nest(a) })
	})
}

func TestAReadLockThatAnotherUnlocksMayBeAnyReaders(t *testing.T) {
	for _, first := range []bool{true, false} {
		var rw rwlock.PhaseFair
		if first {
			rw.RLock()
		}
		elsewhere(rw.RLock)
		if !first {
			rw.RLock()
		}
		elsewhere(rw.RUnlock)
		silent(t, func() { lockcheck.AssertHeld(rw.RLocker()); nest(rw.RLocker()) })
		rw.RUnlock()
		notHeld(t, rw.RLocker())
	}
}

func TestMisuseChangesNothing(t *testing.T) {
	var rw rwlock.PhaseFair
	under(func() { assert.Panics(t, rw.RUnlock); lockcheck.AssertHeld(&rw) }, &rw)
	under(func() { assert.Panics(t, rw.Unlock); lockcheck.AssertHeld(rw.RLocker()) }, rw.RLocker())
	assert.Panics(t, func() { _ = rw.Upgrade(t.Context()) })
	assert.NotContains(t, dump(t), t.Name())

	for _, m := range []interface {
		Lock(int)
		Locker(int) sync.Locker
	}{spin.NewBurns(2), bakery.New(2)} {
		l := m.Locker(0)
		under(func() { assert.Panics(t, m.Locker(1).Unlock); lockcheck.AssertHeld(l) }, l)
		assert.Panics(t, func() { m.Lock(2) })
		assert.NotContains(t, dump(t), t.Name())
		l.Lock()
		lockcheck.Disown(l)
		assert.Panics(t, l.Lock)
		l.Unlock()
		assert.NotContains(t, dump(t), t.Name())
	}
}
