//go:build model

package locktest

import (
	"context"
	"slices"
	"testing"

	"github.com/proberen/proberen/internal/verify/model"
)

// Run explores the interleavings of s.
func Run(t *testing.T, s Subject) {
	t.Helper()
	_, bounded := s.passes(2)
	for _, c := range []struct {
		name                      string
		participants, preemptions int
		applies                   bool
		script                    func(*lockTest)
	}{
		{"two_relock", 2, 3, true, twoRelock},
		{"try_and_lock", 2, 3, true, tryAndLock},
		{"cancel", 2, 3, true, cancelOne},
		{"cancel_then_release", 2, 3, true, cancelThenRelease},
		{"cancel_with_no_release", 2, 3, true, cancelWithNoRelease},
		{"stray_unlock", 2, 2, s.Package != "" && s.Parks, strayUnlock},
		{"passes", 2, 3, bounded, boundedPasses},
		{"try_does_not_overtake", 2, 3, s.FIFO, tryDoesNotOvertake},
		{"three", 3, 2, true, three},
		{"three_with_a_try", 3, 2, true, threeWithATry},
		{"three_with_a_cancel", 3, 2, true, threeWithACancel},
		{"two_cancel", 3, 2, true, cancelTwo},
		{"stray_unlock_with_a_cancel", 3, 2, s.Package != "" && s.Parks, strayUnlockWithACancel},
		{"order", 3, 2, s.FIFO, inOrder},
		// For a spin lock this search is a hundred times larger, as each write wakes every waiter.
		{"order_with_a_cancel", 4, 2, s.Parks && s.FIFO, inOrderWithACancel},
	} {
		if c.applies && s.fit(c.participants) == c.participants {
			t.Run(c.name, func(t *testing.T) { model.Check(t, c.preemptions, s.program(c.participants, c.script)) })
		}
	}
	t.Run("random", func(t *testing.T) { model.CheckRandom(t, 50_000, s.program(s.fit(5), everyCall)) })
	t.Run("last_user_destroys", func(t *testing.T) { model.Check(t, 2, s.lastUserDestroys) })
	if s.Parks {
		t.Run("destroy_after_a_cancel", func(t *testing.T) { model.Check(t, 2, s.destroyAfterACancel) })
		RunConvoy(t, s.section, !s.NeverYields)
	}
	RunWait(t, s.wait)
}

// A lockTest is the state of one run of a script, on a new lock with n participants.
type lockTest struct {
	subject Subject
	lock    Lock
	n       int
	inside  bool
	entries []int // the ids of those who entered the critical section, in order
}

func (s Subject) program(n int, script func(*lockTest)) func() {
	return func() {
		c := &lockTest{subject: s, lock: s.New(n), n: n}
		script(c)
		model.Join()
		model.Assert(c.lock.Idle(), "the lock is not idle at the end")
		model.Assert(c.lock.TryLock(n-1), "a try fails on an idle lock")
	}
}

// start runs act as participant id.
func (c *lockTest) start(id int, act func(id int)) *model.Task {
	return model.Go(string(rune('A'+id)), func() { act(id) })
}

// queue is like start, but returns only once the participant is waiting or has ended.
func (c *lockTest) queue(id int, act func(id int)) {
	model.Await(c.start(id, act).Waited)
}

func (c *lockTest) hold(id int) {
	c.lock.Lock(id)
	c.enter(id)
}

func (c *lockTest) enter(id int) {
	model.Assert(!c.inside, "exclusion fails")
	c.inside = true
	c.entries = append(c.entries, id)
}

func (c *lockTest) release(id int) {
	model.Step("critical section")
	c.inside = false
	c.lock.Unlock(id)
}

// visit locks, runs the critical section, and unlocks.
func (c *lockTest) visit(id int) {
	c.hold(id)
	c.release(id)
}

func (c *lockTest) try(id int) {
	if c.lock.TryLock(id) {
		c.enter(id)
		c.release(id)
	}
}

// visitUnless returns a visit that ctx can cancel.
func (c *lockTest) visitUnless(ctx *model.Context) func(id int) {
	return func(id int) {
		if Served(ctx, c.lock.LockContext(ctx, id)) {
			c.enter(id)
			c.release(id)
		}
	}
}

// Served reports whether err, the result of a call that was given ctx, is nil. It fails the
// schedule unless err is nil, or is context.Canceled and ctx has ended.
func Served(ctx *model.Context, err error) bool {
	model.Assert(err == nil || ctx.Ended() && err == context.Canceled, "the error is not the context's") //nolint:errorlint // must be exact
	return err == nil
}

func twoRelock(c *lockTest) {
	for id := range 2 {
		c.start(id, func(id int) { c.visit(id); c.visit(id) })
	}
}

func tryAndLock(c *lockTest) {
	c.start(0, func(id int) { c.try(id); c.visit(id) })
	c.start(1, func(id int) { c.try(id); c.try(id) })
}

func cancelOne(c *lockTest) {
	c.start(1, c.visitUnless(model.Doomed()))
	c.visit(0)
	c.visit(0)
}

// cancelThenRelease checks that a release does not serve a waiter that was cancelled before it.
// The lock is free at the start, so the waiter may have seen it free just before it was taken.
func cancelThenRelease(c *lockTest) {
	ctx := model.NewContext()
	c.start(1, c.visitUnless(ctx))
	c.hold(0)
	ctx.Cancel()
	c.release(0)
	model.Join()
	model.Assert(c.entries[len(c.entries)-1] == 0, "a waiter was served by a release that followed its cancellation")
}

func cancelWithNoRelease(c *lockTest) {
	c.hold(0)
	c.start(1, c.visitUnless(model.Doomed()))
	model.Join()
	c.release(0)
}

// strayUnlock unlocks once too often while another participant locks and unlocks. Any of the
// calls may panic, and the other participant may lose the lock early. But nobody may be left
// waiting, and the lock must still work afterwards.
func strayUnlock(c *lockTest) {
	ctx := model.NewContext()
	if model.Choose("with a cancellation", 2) == 1 {
		ctx = model.Doomed()
	}
	c.lock.Lock(0)
	c.start(1, c.visitAllowingPanic(ctx))
	model.Go("stray", c.unlockAllowingPanic)
	c.unlockAllowingPanic()
}

// strayUnlockWithACancel unlocks twice while one waiter is being cancelled and another is on its
// way to the queue. Afterwards, a release must still wake a new waiter.
func strayUnlockWithACancel(c *lockTest) {
	ctx := model.NewContext()
	c.lock.Lock(0)
	c.queue(1, c.visitAllowingPanic(ctx))
	ctx.Cancel()
	c.start(2, c.visitAllowingPanic(model.NewContext()))
	c.unlockAllowingPanic()
	c.unlockAllowingPanic()
	model.Join()
	c.hold(0)
	c.start(1, c.visit)
	model.Settle()
	c.release(0)
}

func (c *lockTest) unlockAllowingPanic() { Reports(c.subject.Package, func() { c.lock.Unlock(0) }) }

func (c *lockTest) visitAllowingPanic(ctx *model.Context) func(id int) {
	return func(id int) {
		Reports(c.subject.Package, func() {
			if Served(ctx, c.lock.LockContext(ctx, id)) {
				c.lock.Unlock(id)
			}
		})
	}
}

func boundedPasses(c *lockTest) {
	most, _ := c.subject.passes(c.n)
	c.hold(0)
	c.queue(1, c.visit)
	c.release(0)
	for range most + 1 {
		c.visit(0)
	}
	model.Assert(slices.Contains(c.entries, 1), "a waiter was passed too often")
}

func tryDoesNotOvertake(c *lockTest) {
	c.hold(0)
	c.queue(1, c.visit)
	c.release(0)
	c.try(0)
	model.Join()
	model.Assert(c.entries[1] == 1, "a try overtook a waiter")
}

func three(c *lockTest) {
	for id := range 3 {
		c.start(id, c.visit)
	}
}

func threeWithATry(c *lockTest) {
	c.start(0, c.visit)
	c.start(1, c.try)
	c.start(2, c.visit)
}

func threeWithACancel(c *lockTest) {
	c.hold(0)
	c.start(1, c.visitUnless(model.Doomed()))
	c.start(2, c.visit)
	c.release(0)
}

func cancelTwo(c *lockTest) {
	ctx := model.Doomed()
	c.hold(0)
	c.start(1, c.visitUnless(ctx))
	c.start(2, c.visitUnless(ctx))
	c.release(0)
}

// inOrder checks that waiters are served in the order of their arrival. The highest id arrives
// first, so that a lock which serves the lowest id first fails.
func inOrder(c *lockTest) {
	c.hold(0)
	c.queue(2, c.visit)
	c.queue(1, c.visit)
	c.release(0)
	c.visit(0)
	model.Assert(slices.Equal(c.entries, []int{0, 2, 1, 0}), "waiters were served out of order")
}

func inOrderWithACancel(c *lockTest) {
	ctx := model.NewContext()
	c.hold(0)
	c.queue(3, c.visit)
	c.queue(2, c.visitUnless(ctx))
	c.queue(1, c.visit)
	model.Go("cancel", ctx.Cancel)
	c.release(0)
	c.visit(0)
	model.Assert(slices.Equal(c.entries, []int{0, 3, 2, 1, 0}) || slices.Equal(c.entries, []int{0, 3, 1, 0}),
		"waiters were served out of order")
}

func everyCall(c *lockTest) {
	acts := []func(int){c.visitUnless(model.Doomed()), c.visit, c.visitUnless(model.Doomed()), c.try, c.visit}
	for id := range c.n {
		c.start(id, func(id int) { acts[id](id); acts[(id+1)%len(acts)](id) })
	}
}
