//go:build !model

package locktest

import (
	"math"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

type indexedLock interface {
	Methods
	Locker(id int) sync.Locker
}

func (s Subject) ids(t *testing.T) {
	const n = 2
	l, ok := s.fresh(t, n).Methods.(indexedLock)
	require.True(t, ok)
	for _, id := range []int{-1, n, math.MinInt, math.MaxInt} {
		for _, call := range []func(){
			func() { l.Lock(id) },
			func() { _ = l.LockContext(t.Context(), id) },
			func() { l.TryLock(id) },
			func() { l.Unlock(id) },
			func() { l.Locker(id) },
		} {
			Panics(t, "^"+s.Package+": id .* out of range", call)
		}
	}
	for id := range n {
		l.Locker(id).Lock()
		Panics(t, "^"+s.Package+": unlock of unlocked", l.Locker(1-id).Unlock)
		require.False(t, l.TryLock(1-id))
		l.Unlock(id)
	}
	Allocates(t, 0, func() { l.Locker(1).Lock(); l.Locker(1).Unlock() })
}

func (s Subject) idInUse(t *testing.T) {
	const holder, waiter = 0, 1
	l, inUse := s.fresh(t, 2), "^"+s.Package+": id . already in use"
	Together(1, func(int) { l.Lock(holder) })
	call := s.queue(t, l, waiter, nothing)
	for _, id := range []int{holder, waiter} {
		Panics(t, inUse, func() { l.Lock(id) })
		Panics(t, inUse, func() { _ = l.LockContext(Ended(), id) })
		Panics(t, inUse, func() { l.TryLock(id) })
	}
	Panics(t, "^"+s.Package+": unlock of unlocked", func() { l.Unlock(waiter) })
	l.Unlock(holder)
	call.Succeeds()
}
