//go:build model

package monitor

import (
	"testing"
	"time"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

// The lock is handed to a waiter that has been passed enough, just as its context ends.
func TestCancelledSuccessorPassesAHandOffOn(t *testing.T) {
	model.Check(t, 2, func() {
		var m Mutex
		ctx := model.NewContext()
		m.Lock()
		model.Await(model.Go("A", func() {
			if locktest.Served(ctx, m.LockContext(ctx)) {
				m.Unlock()
			}
		}).Waited)
		model.Await(model.Go("B", func() { m.Lock(); m.Unlock() }).Waited)
		model.Go("cancel", ctx.Cancel)
		for range backoff.MaxPasses {
			m.Unlock()
			m.Lock()
		}
		m.Unlock()
		model.Join()
		model.Assert(locktest.IsZero(&m), "the lock is not idle at the end")
	})
}

func TestParkedWaitersAreServedInOrder(t *testing.T) {
	model.Check(t, 2, func() {
		var m Mutex
		served := ""
		m.Lock()
		for _, name := range []string{"A", "B"} {
			model.Await(model.Go(name, func() { m.Lock(); served += name; m.Unlock() }).Waited)
		}
		for range 2*backoff.MaxPasses + 1 {
			m.Unlock()
			m.Lock()
		}
		model.Assert(served == "AB", "a waiter was passed too often, or by a later waiter")
		m.Unlock()
	})
}

// inConvoy leaves m locked and in a convoy, with two waiters. The one in front runs first.
func inConvoy(m *Mutex, first func()) {
	m.Lock()
	model.Await(model.Go("A", first).Waited)
	model.Await(model.Go("B", func() { m.Lock(); m.Unlock() }).Waited)
	locktest.InConvoy()
}

func TestNobodyBargesInAConvoy(t *testing.T) {
	model.Check(t, 2, func() {
		var m Mutex
		ctx, served := model.NewContext(), false
		inConvoy(&m, func() {
			if served = locktest.Served(ctx, m.LockContext(ctx)); served {
				m.Unlock()
			}
		})
		model.Go("cancel", ctx.Cancel)
		m.Unlock()
		m.Lock()
		model.Assert(served || ctx.Err() != nil, "the first waiter was passed")
		m.Unlock()
		model.Join()
		model.Assert(locktest.IsZero(&m), "the lock is not idle at the end")
	})
}

func TestALongHoldEndsAConvoy(t *testing.T) {
	model.CheckOnce(t, func() {
		var m Mutex
		served := false
		inConvoy(&m, func() { m.Lock(); served = true; m.Unlock() })
		model.Elapse(time.Millisecond)
		m.Unlock()
		model.Assert(m.TryLock() && !served, "a newcomer could not barge")
		m.Unlock()
	})
}

// B is cancelled while A is being passed, which must not reset the count of passes.
func TestBoundOnPassesSurvivesTheCancellationOfALaterWaiter(t *testing.T) {
	model.Check(t, 2, func() {
		var m Mutex
		ctx, served := model.NewContext(), false
		m.Lock()
		model.Await(model.Go("A", func() { m.Lock(); served = true; m.Unlock() }).Waited)
		model.Await(model.Go("B", func() {
			if locktest.Served(ctx, m.LockContext(ctx)) {
				m.Unlock()
			}
		}).Waited)
		model.Go("cancel", ctx.Cancel)
		for range backoff.MaxPasses + 1 {
			m.Unlock()
			m.Lock()
		}
		model.Assert(served, "a waiter was passed too often")
		m.Unlock()
	})
}
