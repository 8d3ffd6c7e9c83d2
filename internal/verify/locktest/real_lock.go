//go:build !model

package locktest

import (
	"context"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Run tests that s keeps the promises that every lock makes, and those that its fields add.
func Run(t *testing.T, s Subject) {
	t.Helper()
	_, indexed := s.New(1).Methods.(indexedLock)
	_, bounded := s.passes(2)
	for _, c := range []struct {
		name    string
		applies bool
		test    func(*testing.T)
	}{
		{"exclusion", true, func(t *testing.T) { AtEachProcs(t, s.exclusion) }},
		{"try", true, s.try},
		{"ended_context", true, s.endedContext},
		{"nil_context", true, s.nilContext},
		{"cancel", true, bubble(s.cancel)},
		{"cancel_then_release", true, bubble(s.cancelThenRelease)},
		{"last_user_destroys", true, s.lastUserDestroys},
		{"no_owner", true, s.noOwner},
		{"stray_unlock", s.Package != "", s.strayUnlock},
		{"ids", indexed, s.ids},
		{"id_in_use", indexed, bubble(s.idInUse)},
		{"order", s.FIFO, bubble(s.order)},
		{"passes", bounded, bubble(s.boundedPasses)},
		{"allocations", true, s.allocations},
		{"spinning_storm", !s.Parks, func(t *testing.T) { AtEachProcs(t, s.spinningStorm) }},
		{"storm", s.Parks, func(t *testing.T) { AtEachProcs(t, s.storm) }},
		{"bubbles", s.Parks, s.bubbles},
		{"long_queue", s.Parks, bubble(s.longQueue)},
		{"cancelled_waits", s.Parks, bubble(s.cancelledWaitsLeaveNoMemory)},
	} {
		if c.applies {
			t.Run(c.name, c.test)
		}
	}
	RunWait(t, s.wait)
}

func bubble(test func(*testing.T)) func(*testing.T) {
	return func(t *testing.T) { synctest.Test(t, test) }
}

// fresh returns a lock that must be idle and usable when the test ends.
func (s Subject) fresh(t *testing.T, n int) Lock {
	t.Helper()
	l := s.New(n)
	t.Cleanup(func() {
		assert.True(t, l.Idle(), "the lock is not idle at the end")
		assert.True(t, l.TryLock(n-1), "a try fails on an idle lock")
	})
	return l
}

// queue starts participant id, and returns once it is waiting for l. When the participant gets
// the lock, it calls inside and unlocks.
func (s Subject) queue(t *testing.T, l Lock, id int, inside func()) *Call {
	t.Helper()
	return s.start(t, func(ctx context.Context) error { return visit(ctx, l, id, inside) })
}

func (s Subject) start(t *testing.T, call func(context.Context) error) *Call {
	t.Helper()
	return startWaiting(t, !s.Parks, call)
}

func visit(ctx context.Context, l Lock, id int, inside func()) error {
	err := l.LockContext(ctx, id)
	if err == nil {
		inside()
		l.Unlock(id)
	}
	return err
}

func nothing() {}

// exclusion uses the lock to protect an ordinary variable, so that the race detector also checks
// that each unlock is ordered before the next lock.
func (s Subject) exclusion(t *testing.T) {
	n, rounds := s.fit(7), Scale(1500)
	l, count := s.fresh(t, n), 0
	Together(n, func(id int) {
		for round := range rounds {
			switch {
			case round%3 == 0:
				assert.NoError(t, l.LockContext(t.Context(), id))
			case round%3 == 1 || !l.TryLock(id):
				l.Lock(id)
			}
			seen := count
			if round%16 == 0 {
				runtime.Gosched()
			}
			count = seen + 1
			l.Unlock(id)
		}
	})
	assert.Equal(t, n*rounds, count)
}

func (s Subject) try(t *testing.T) {
	for n := 1; n <= s.fit(9); n++ {
		l := s.fresh(t, n)
		for holder := range n {
			require.True(t, l.TryLock(holder))
			for other := range n {
				require.True(t, other == holder || !l.TryLock(other))
			}
			l.Unlock(holder)
			require.True(t, l.Idle())
		}
	}
}

func (s Subject) endedContext(t *testing.T) {
	l := s.fresh(t, 2)
	expired, cancel := context.WithDeadline(t.Context(), time.Time{})
	defer cancel()
	Exactly(t, context.Canceled, l.LockContext(Ended(), 0))
	Exactly(t, context.DeadlineExceeded, l.LockContext(expired, 0))
	Together(1, func(int) { l.Lock(1) })
	Exactly(t, context.Canceled, l.LockContext(Ended(), 0))
	l.Unlock(1)
}

func (s Subject) nilContext(t *testing.T) {
	var none context.Context
	l := s.fresh(t, 1)
	assert.Panics(t, func() { _ = l.LockContext(none, 0) })
}

func (s Subject) cancel(t *testing.T) {
	n := s.fit(4)
	for cancelled := 1; cancelled < n; cancelled++ {
		l := s.fresh(t, n)
		l.Lock(0)
		var calls []*Call
		for id := 1; id < n; id++ {
			calls = append(calls, s.queue(t, l, id, nothing))
		}
		calls[cancelled-1].IsCancelled()
		l.Unlock(0)
		for _, call := range slices.Delete(calls, cancelled-1, cancelled) {
			call.Succeeds()
		}
	}
}

func (s Subject) cancelThenRelease(t *testing.T) {
	l := s.fresh(t, 2)
	wait := func(ctx context.Context) error { return visit(ctx, l, 1, nothing) }
	for round := range 100 {
		l.Lock(0)
		call := s.start(t, [...]func(context.Context) error{wait, silently(wait)}[round%2])
		call.Cancel()
		l.Unlock(0)
		call.Fails(context.Canceled)
	}
}

// lastUserDestroys has the users of a lock decrement a count under it. The last one zeroes the
// lock, while the previous one may still be inside Unlock.
func (s Subject) lastUserDestroys(t *testing.T) {
	n := s.fit(3)
	for range Scale(500) {
		l, users := s.New(n), n
		Together(n, func(id int) {
			l.Lock(id)
			runtime.Gosched()
			users--
			last := users == 0
			l.Unlock(id)
			if last {
				l.memory().destroy()
			}
		})
		require.True(t, l.memory().value.IsZero(), "the lock was written after it was destroyed")
	}
}

func (s Subject) noOwner(t *testing.T) {
	l := s.fresh(t, 2)
	Together(1, l.Lock)
	require.False(t, l.TryLock(1))
	Together(1, l.Unlock)
}

func (s Subject) strayUnlock(t *testing.T) {
	l := s.fresh(t, 2)
	for range 3 {
		Panics(t, "^"+s.Package+": .*(unlock of unlocked|no writer holds|more than held)", func() { l.Unlock(0) })
		l.Lock(0)
		require.False(t, l.TryLock(1))
		l.Unlock(0)
	}
}

// order checks that waiters are served in the order of their arrival. The highest id arrives
// first, so that a lock which serves the lowest id first fails.
func (s Subject) order(t *testing.T) {
	l := s.fresh(t, 7)
	var served []int
	calls := make(map[int]*Call)
	l.Lock(0)
	for id := 6; id > 0; id-- {
		calls[id] = s.queue(t, l, id, func() { served = append(served, id) })
	}
	for _, id := range []int{4, 6, 3} {
		calls[id].IsCancelled()
	}
	l.Unlock(0)
	if !l.TryLock(0) {
		l.Lock(0)
	}
	assert.Equal(t, []int{5, 2, 1}, served)
	l.Unlock(0)
	for _, id := range served {
		calls[id].Succeeds()
	}
}

func (s Subject) boundedPasses(t *testing.T) {
	n := s.fit(4)
	most, _ := s.passes(n)
	l, served := s.fresh(t, n), false
	l.Lock(0)
	call := s.queue(t, l, n-1, func() { served = true })
	for range most + 1 {
		l.Unlock(0)
		l.Lock(0)
	}
	assert.True(t, served, "the waiter was passed more than %d times", most)
	l.Unlock(0)
	call.Succeeds()
}

func (s Subject) allocations(t *testing.T) {
	l, ctx := s.fresh(t, 2), t.Context()
	Allocates(t, 0, func() {
		l.Lock(0)
		_ = l.TryLock(1)
		l.Unlock(0)
		_ = visit(ctx, l, 1, nothing)
	})
	if s.Parks {
		ParkingAllocates(t,
			func() { l.Lock(0) },
			func(ctx context.Context) { _ = visit(ctx, l, 1, nothing) },
			func() { l.Unlock(0) })
	}
}
