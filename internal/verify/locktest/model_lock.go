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
		script                    func(*scene)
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
		// With spinners, whom every change wakes, this is a hundred times larger.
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

// A scene is one run of a script on a fresh lock.
type scene struct {
	subject Subject
	lock    Lock
	n       int
	inside  bool
	entries []int // ids, in order
}

func (s Subject) program(n int, script func(*scene)) func() {
	return func() {
		c := &scene{subject: s, lock: s.New(n), n: n}
		script(c)
		model.Join()
		model.Assert(c.lock.Idle(), "the lock is not idle at the end")
		model.Assert(c.lock.TryLock(n-1), "a try fails on an idle lock")
	}
}

// start runs act as participant id.
func (c *scene) start(id int, act func(id int)) *model.Task {
	return model.Go(string(rune('A'+id)), func() { act(id) })
}

// queue is start, and returns once the participant is waiting or has ended.
func (c *scene) queue(id int, act func(id int)) {
	model.Await(c.start(id, act).Waited)
}

func (c *scene) hold(id int) {
	c.lock.Lock(id)
	c.enter(id)
}

func (c *scene) enter(id int) {
	model.Assert(!c.inside, "exclusion fails")
	c.inside = true
	c.entries = append(c.entries, id)
}

func (c *scene) release(id int) {
	model.Step("critical section")
	c.inside = false
	c.lock.Unlock(id)
}

func (c *scene) visit(id int) {
	c.hold(id)
	c.release(id)
}

func (c *scene) try(id int) {
	if c.lock.TryLock(id) {
		c.enter(id)
		c.release(id)
	}
}

func (c *scene) visitUnless(ctx *model.Context) func(id int) {
	return func(id int) {
		if Served(ctx, c.lock.LockContext(ctx, id)) {
			c.enter(id)
			c.release(id)
		}
	}
}

// Served reports whether err, from a call given ctx, is nil. It fails the schedule
// on any error but that of a context that has ended.
func Served(ctx *model.Context, err error) bool {
	model.Assert(err == nil || ctx.Ended() && err == context.Canceled, "the error is not the context's") //nolint:errorlint // must be exact
	return err == nil
}

func twoRelock(c *scene) {
	for id := range 2 {
		c.start(id, func(id int) { c.visit(id); c.visit(id) })
	}
}

func tryAndLock(c *scene) {
	c.start(0, func(id int) { c.try(id); c.visit(id) })
	c.start(1, func(id int) { c.try(id); c.try(id) })
}

func cancelOne(c *scene) {
	c.start(1, c.visitUnless(model.Doomed()))
	c.visit(0)
	c.visit(0)
}

// cancelThenRelease starts with the lock free, so that the waiter may have seen it
// so before it was taken.
func cancelThenRelease(c *scene) {
	ctx := model.NewContext()
	c.start(1, c.visitUnless(ctx))
	c.hold(0)
	ctx.Cancel()
	c.release(0)
	model.Join()
	model.Assert(c.entries[len(c.entries)-1] == 0, "a waiter was served by a release that followed its cancellation")
}

func cancelWithNoRelease(c *scene) {
	c.hold(0)
	c.start(1, c.visitUnless(model.Doomed()))
	model.Join()
	c.release(0)
}

// strayUnlock unlocks once too often while another comes and goes. That may panic in
// any of them, or end the other's hold early, but it must strand nobody and leave
// the lock whole.
func strayUnlock(c *scene) {
	ctx := model.NewContext()
	if model.Choose("with a cancellation", 2) == 1 {
		ctx = model.Doomed()
	}
	c.lock.Lock(0)
	c.start(1, c.visitBesideMisuse(ctx))
	model.Go("stray", c.unlockBesideMisuse)
	c.unlockBesideMisuse()
}

// strayUnlockWithACancel unlocks twice while one waiter gives up and another is on its way
// to the queue. Afterwards a waiter must still be woken.
func strayUnlockWithACancel(c *scene) {
	ctx := model.NewContext()
	c.lock.Lock(0)
	c.queue(1, c.visitBesideMisuse(ctx))
	ctx.Cancel()
	c.start(2, c.visitBesideMisuse(model.NewContext()))
	c.unlockBesideMisuse()
	c.unlockBesideMisuse()
	model.Join()
	c.hold(0)
	c.start(1, c.visit)
	model.Settle()
	c.release(0)
}

func (c *scene) unlockBesideMisuse() { Reports(c.subject.Package, func() { c.lock.Unlock(0) }) }

func (c *scene) visitBesideMisuse(ctx *model.Context) func(id int) {
	return func(id int) {
		Reports(c.subject.Package, func() {
			if Served(ctx, c.lock.LockContext(ctx, id)) {
				c.lock.Unlock(id)
			}
		})
	}
}

func boundedPasses(c *scene) {
	most, _ := c.subject.passes(c.n)
	c.hold(0)
	c.queue(1, c.visit)
	c.release(0)
	for range most + 1 {
		c.visit(0)
	}
	model.Assert(slices.Contains(c.entries, 1), "a waiter was passed too often")
}

func tryDoesNotOvertake(c *scene) {
	c.hold(0)
	c.queue(1, c.visit)
	c.release(0)
	c.try(0)
	model.Join()
	model.Assert(c.entries[1] == 1, "a try overtook a waiter")
}

func three(c *scene) {
	for id := range 3 {
		c.start(id, c.visit)
	}
}

func threeWithATry(c *scene) {
	c.start(0, c.visit)
	c.start(1, c.try)
	c.start(2, c.visit)
}

func threeWithACancel(c *scene) {
	c.hold(0)
	c.start(1, c.visitUnless(model.Doomed()))
	c.start(2, c.visit)
	c.release(0)
}

func cancelTwo(c *scene) {
	ctx := model.Doomed()
	c.hold(0)
	c.start(1, c.visitUnless(ctx))
	c.start(2, c.visitUnless(ctx))
	c.release(0)
}

// inOrder has ids arrive from the highest down, so that an order by id cannot pass
// for an order by arrival.
func inOrder(c *scene) {
	c.hold(0)
	c.queue(2, c.visit)
	c.queue(1, c.visit)
	c.release(0)
	c.visit(0)
	model.Assert(slices.Equal(c.entries, []int{0, 2, 1, 0}), "waiters were served out of order")
}

func inOrderWithACancel(c *scene) {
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

func everyCall(c *scene) {
	acts := []func(int){c.visitUnless(model.Doomed()), c.visit, c.visitUnless(model.Doomed()), c.try, c.visit}
	for id := range c.n {
		c.start(id, func(id int) { acts[id](id); acts[(id+1)%len(acts)](id) })
	}
}
