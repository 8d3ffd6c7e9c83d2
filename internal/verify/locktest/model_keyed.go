//go:build model

package locktest

import (
	"context"
	"testing"

	"github.com/proberen/proberen/internal/verify/model"
)

// RunKeyed explores what a keyed lock does with several keys, which here all hash alike.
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
	t.Run("keys_are_apart", func(t *testing.T) { model.Check(t, 2, program(keysAreApart)) })
	t.Run("len_after_a_hand-off", func(t *testing.T) { model.Check(t, 2, program(lenAfterHandOff)) })
	t.Run("opposite_orders", func(t *testing.T) { model.Check(t, 2, program(oppositeOrders)) })
	t.Run("crowd", func(t *testing.T) { model.CheckRandom(t, 20_000, program(keyedCrowd)) })
}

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

func keysAreApart(c *keyedScene) {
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
		model.Assert(c.Len() == 0, "a key counts while its last holder but one is in Unlock")
	})
	c.Unlock(0)
}

func oppositeOrders(c *keyedScene) {
	model.Go("A", func() { c.visitAll(context.Background(), 0, 1) })
	model.Go("B", func() { c.visitAll(context.Background(), 1, 0) })
}

func keyedCrowd(c *keyedScene) {
	doomed := model.Doomed()
	model.Go("A", func() { c.visitAll(context.Background(), 0, 1); c.visit(2) })
	model.Go("B", func() { c.visitAll(doomed, 1, 2); c.visitAll(context.Background(), 1, 0) })
	model.Go("C", func() { c.visitAll(context.Background(), 2, 0) })
	model.Go("D", func() { c.visit(1); c.visit(0) })
}
