//go:build model

package locktest

import (
	"context"
	"testing"

	"github.com/proberen/proberen/internal/verify/model"
)

// RunWait explores the waits that fresh makes: that they heed a context's Done, that the
// value may be destroyed as soon as one returns, and that nobody yields where it must not.
func RunWait(t *testing.T, fresh func() Wait) {
	t.Helper()
	explore := func(name string, preemptions int, script func(Wait)) {
		t.Run(name, func(t *testing.T) {
			model.Check(t, preemptions, func() {
				w := fresh()
				if w.Block != nil {
					w.Block()
				}
				script(w)
			})
		})
	}
	explore("silent_context", 2, silentContext)
	explore("destroy", 2, destroyAfterRelease)
	if !fresh().Spins {
		explore("no_yield", 0, noYield)
		explore("no_yield_in_a_wait", 2, noYieldInAWait)
	}
}

func silentContext(w Wait) {
	ctx := model.Doomed()
	model.Assert(!Served(ctx, w.Call(Silent(ctx))), "a wait succeeded with no release")
}

// Retire zeroes the value, and fails the schedule if a task goes on to change it or, unless
// mayRead, to look at a word of it.
func (m Memory) Retire(mayRead bool) { model.RetireValue(m.value, mayRead) }

// anyContext returns, in turn, a context that cannot end, one that does not, and one that does.
func anyContext() context.Context {
	switch model.Choose("context", 3) {
	case 0:
		return context.Background()
	case 1:
		return model.NewContext()
	default:
		return model.Doomed()
	}
}

func destroyAfterRelease(w Wait) {
	ctx := anyContext()
	model.Go("A", func() {
		if w.Call(ctx) == nil {
			w.Value.Retire(w.ReadsAfterRelease)
		}
	})
	w.Release()
}

func noYield(w Wait) {
	ctx := anyContext()
	waiter, releaser := model.Go("A", func() { _ = w.Call(ctx) }), model.Go("B", w.Release)
	model.Join()
	model.Assert(!waiter.Yielded() && !releaser.Yielded(), "a task yielded outside a convoy")
}

func noYieldInAWait(w Wait) {
	InConvoy()
	ctx := model.Doomed()
	model.Go("A", func() {
		if !Served(ctx, w.Call(ctx)) {
			model.Assert(!model.Self().StoodAside(), "a wait that was cancelled stood aside")
		}
	})
	w.Release()
}

// lastUserDestroys has users count down under the lock. The last zeroes it, while the one
// before may still be inside Unlock.
func (s Subject) lastUserDestroys() {
	n := s.fit(3)
	l, users := s.New(n), n
	for id := range n {
		model.Go(string(rune('A'+id)), func() {
			l.Lock(id)
			users--
			last := users == 0
			l.Unlock(id)
			if last {
				l.memory().Retire(false)
			}
		})
	}
}

// destroyAfterACancel has the release find a waiter that is giving up, ahead of the last user.
func (s Subject) destroyAfterACancel() {
	c, ctx := &scene{lock: s.New(3)}, model.NewContext()
	c.hold(0)
	quitter := c.start(1, c.visitUnless(ctx))
	model.Settle()
	c.start(2, func(id int) {
		c.visit(id)
		model.Await(quitter.Done)
		c.lock.memory().Retire(false)
	})
	model.Go("cancel", ctx.Cancel)
	c.release(0)
}
