//go:build model

package locktest

import (
	"context"
	"slices"
	"testing"

	"github.com/proberen/proberen/internal/verify/model"
)

// RunKeyed explores what a keyed lock does with several keys. In the model checker all keys have
// the same hash, so they share a shard and reuse each other's entries.
func RunKeyed[T any, P KeyedLock[T]](t *testing.T, _ string) {
	t.Helper()
	program := func(script func(*keyedScene)) func() {
		return func() {
			c := &keyedScene{keyedMethods: P(new(T))}
			script(c)
			model.Join()
			model.Assert(c.Len() == 0, "keys are left at the end")
		}
	}
	t.Run("recycled_entry", func(t *testing.T) { model.Check(t, 2, program(recycledEntry)) })
	t.Run("keys_are_independent", func(t *testing.T) { model.Check(t, 2, program(keysAreIndependent)) })
	t.Run("len_after_a_hand-off", func(t *testing.T) { model.Check(t, 2, program(lenAfterHandOff)) })
	t.Run("opposite_orders", func(t *testing.T) { model.Check(t, 2, program(oppositeOrders)) })
	t.Run("one_try_wins", func(t *testing.T) { model.Check(t, 2, program(oneTryWins)) })
	t.Run("failed_try_wakes_a_waiter", func(t *testing.T) { model.Check(t, 2, program(failedTryWakesAWaiter)) })
	t.Run("unlock_all_yields_last", func(t *testing.T) { model.CheckOnce(t, program(unlockAllYieldsLast)) })
	t.Run("failure_never_yields", func(t *testing.T) { model.CheckRandom(t, 2000, program(failureNeverYields)) })
	t.Run("convoy_is_not_inherited", func(t *testing.T) { model.CheckOnce(t, program(convoyIsNotInherited)) })
	t.Run("crowd", func(t *testing.T) { model.CheckRandom(t, 20_000, program(keyedCrowd)) })
}

// A keyedScene is a keyed lock, with a record of which of the keys 0 to 2 somebody is inside.
type keyedScene struct {
	keyedMethods

	inside [3]bool
}

func (c *keyedScene) visit(key int) {
	c.Lock(key)
	c.stay(key)
	c.Unlock(key)
}

func (c *keyedScene) visitAll(ctx context.Context, a, b int) {
	if c.LockAll(ctx, a, b) == nil {
		c.stay(a, b)
		c.UnlockAll(a, b)
	}
}

// stay is a critical section under the given keys.
func (c *keyedScene) stay(keys ...int) {
	for _, key := range keys {
		model.Assert(!c.inside[key], "exclusion fails")
		c.inside[key] = true
	}
	model.Step("critical section")
	for _, key := range keys {
		c.inside[key] = false
	}
}

func recycledEntry(c *keyedScene) {
	model.Go("A", func() { c.visit(0); c.visit(1) })
	model.Go("B", func() { c.visit(0); c.visit(0) })
}

func keysAreIndependent(c *keyedScene) {
	c.Lock(0)
	for key := 1; key <= 2; key++ {
		model.Go("other", func() {
			model.Assert(c.TryLock(key), "a try fails on a free key")
			c.Unlock(key)
		})
	}
	model.Join()
	c.Unlock(0)
}

func lenAfterHandOff(c *keyedScene) {
	c.Lock(0)
	model.Go("A", func() {
		c.visit(0)
		model.Assert(c.Len() == 0, "a free key counts, because an earlier holder is still in Unlock")
	})
	c.Unlock(0)
}

func oppositeOrders(c *keyedScene) {
	model.Go("A", func() { c.visitAll(context.Background(), 0, 1) })
	model.Go("B", func() { c.visitAll(context.Background(), 1, 0) })
}

func (c *keyedScene) tryAll(a, b int) {
	if c.TryLockAll(a, b) {
		c.stay(a, b)
		c.UnlockAll(a, b)
	}
}

func oneTryWins(c *keyedScene) {
	wins := 0
	for key := range 2 {
		model.Go("try", func() {
			if c.TryLockAll(key, 1-key) {
				wins++
			}
		})
	}
	model.Join()
	model.Assert(wins == 1, "of two tries for the same free keys, exactly one should win")
	c.UnlockAll(0, 1)
}

// failedTryWakesAWaiter has a task queue for a key that a failing TryLockAll holds for a moment.
func failedTryWakesAWaiter(c *keyedScene) {
	c.Lock(1)
	model.Go("A", func() { c.visit(0) })
	model.Assert(!c.TryLockAll(0, 1), "a try took a key that is held")
	model.Join()
	c.Unlock(1)
}

// unlockAllYieldsLast releases key 0, which is in a convoy, before key 1. It counts the steps that
// the caller takes after its first yield, and there must be none.
func unlockAllYieldsLast(c *keyedScene) {
	_ = c.LockAll(context.Background(), 0, 1)
	for _, key := range []int{0, 0, 1} { // a Mutex hands off in a convoy only if another waiter is left
		model.Go("waiter", func() { c.visit(key) })
	}
	model.Settle()
	InConvoy()
	me, steps := model.Self(), 0
	var watch func() bool // called before each of the caller's steps
	watch = func() bool {
		if me.Yielded() {
			steps++
		}
		me.Stall(0, watch)
		return true
	}
	me.Stall(0, watch)
	c.UnlockAll(0, 1)
	model.Assert(me.Yielded(), "UnlockAll did not yield in a convoy")
	model.Assert(steps == 0, "UnlockAll yielded before it had released and unpinned every key")
}

// failureNeverYields has calls give back key 0, in a convoy, because they cannot get key 1.
func failureNeverYields(c *keyedScene) {
	c.Lock(1)
	InConvoy()
	doomed := model.Doomed()
	failing := model.Go("failing", func() { c.tryAll(0, 1); c.visitAll(doomed, 0, 1) })
	for range 2 {
		model.Go("waiter", func() { c.visit(0) })
	}
	model.Join()
	model.Assert(!failing.YieldedVoluntarily(), "a call that failed yielded after unlocking")
	c.Unlock(1)
}

// convoyIsNotInherited runs a convoy on key 0, and then has two tasks queue once for key 1, which
// reuses the entry.
func convoyIsNotInherited(c *keyedScene) {
	queue := func(key, rounds int) (yielded bool) {
		c.Lock(key)
		var tasks []*model.Task
		for range 3 {
			tasks = append(tasks, model.Go("waiter", func() {
				for range rounds {
					c.visit(key)
				}
			}))
		}
		model.Settle()
		c.Unlock(key)
		model.Join()
		return slices.ContainsFunc(tasks, (*model.Task).Yielded)
	}
	queue(0, Convoy/10)
	model.Assert(!queue(1, 1), "a task yielded for the convoy of another key")
}

func keyedCrowd(c *keyedScene) {
	doomed := model.Doomed()
	model.Go("A", func() { c.visitAll(context.Background(), 0, 1); c.visit(2) })
	model.Go("B", func() { c.visitAll(doomed, 1, 2); c.visitAll(context.Background(), 1, 0) })
	model.Go("C", func() { c.visitAll(context.Background(), 2, 0) })
	model.Go("D", func() { c.visit(1); c.tryAll(2, 1); c.visit(0) })
}
