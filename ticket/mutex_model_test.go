//go:build model

package ticket

import (
	"context"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

// A stray Unlock that races a Lock may panic, free that lock or do nothing. In every
// case the Lock returns, and the value stays usable.
func TestStrayUnlockRacesALock(t *testing.T) {
	model.Check(t, 3, func() {
		var m Mutex
		model.Go("A", m.Lock)
		panicked := func() (panicked bool) {
			defer func() { panicked = recover() != nil }()
			m.Unlock()
			return false
		}()
		model.Join()
		freed := m.TryLock()
		model.Assert(!panicked || !freed, "an Unlock that panicked freed the lock")
		m.Unlock()
		model.Assert(m.idle(), "the lock is not idle at the end")
	})
}

// The cancelled tickets must pass to C, even if C has drawn its own ticket but has not joined the
// queue yet.
func TestNeighboursAreCancelledWhileAnotherArrives(t *testing.T) {
	model.Check(t, 2, func() {
		var m Mutex
		ctx := model.NewContext()
		m.Lock()
		for _, name := range []string{"A", "B"} {
			model.Await(model.Go(name, func() {
				if locktest.Served(ctx, m.LockContext(ctx)) {
					model.Failf("served by a release that followed the cancellation")
				}
			}).Waited)
		}
		model.Go("C", func() { m.Lock(); m.Unlock() })
		ctx.Cancel()
		m.Unlock()
		model.Join()
		model.Assert(m.idle(), "the lock is not idle at the end")
	})
}

// A and C have drawn their tickets but have not joined the queue. B's cancelled ticket must still
// go to C, which is behind it.
func TestMiddleWaiterIsCancelledBetweenTwoThatHaveNotParked(t *testing.T) {
	model.Check(t, 2, func() {
		var m Mutex
		ctx, served := model.NewContext(), ""
		m.Lock()
		a := m.draw()
		b := model.Go("B", func() { model.Assert(!locktest.Served(ctx, m.LockContext(ctx)), "served out of turn") })
		model.Settle()
		c := m.draw()
		ctx.Cancel()
		model.Await(b.Done)
		for i, ticket := range []uint64{a, c} {
			name := "AC"[i : i+1]
			model.Go(name, func() {
				_ = m.await(context.Background(), ticket)
				served += name
				m.Unlock()
			})
		}
		m.Unlock()
		model.Join()
		model.Assert(served == "AC" && m.idle(), "the neighbours were not served in order")
	})
}
