//go:build model

package semaphore

import (
	"context"
	"errors"
	"testing"

	"github.com/proberen/proberen/internal/verify/model"
)

// One Resize returns to the size that the key had at first, so the key can look up to date to it.
func TestOverlappingResizesLeaveAKeyTheFinalSize(t *testing.T) {
	model.Check(t, 2, func() {
		s, ctx := NewKeyed[int](2), model.NewContext()
		s.TryAcquire(0, 2)
		waiter := model.Go("waiter", func() { _ = s.Acquire(ctx, 0, 2) })
		model.Settle()
		model.Go("shrink", func() { s.Resize(1) })
		model.Go("restore", func() { s.Resize(2) })
		model.Settle()
		s.Release(0, 2)
		model.Settle()
		model.Assert(waiter.Done() == (s.Stats(1).Size == 2), "a busy key and an idle key have different sizes")
		ctx.Cancel()
	})
}

// The keys are added while the scan is under way, and one of them reuses an entry.
func TestAChangeReachesKeysThatArrive(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*Keyed[int])
		want   error
	}{
		"Resize": {func(s *Keyed[int]) { s.Resize(1) }, nil},
		"Close":  {(*Keyed[int]).Close, ErrClosed},
	} {
		t.Run(name, func(t *testing.T) {
			model.Check(t, 2, func() {
				s := NewKeyed[int](0)
				s.Stats(2) // leaves a spare entry
				for key := range 2 {
					model.Go("acquire", func() {
						model.Assert(errors.Is(s.Acquire(context.Background(), key, 1), c.want), "wrong result")
					})
				}
				c.change(s)
			})
		})
	}
}

func TestAllFindsAKeyBesideOneThatComesAndGoes(t *testing.T) {
	model.Check(t, 2, func() {
		s := NewKeyed[int](1)
		s.TryAcquire(0, 1)
		model.Go("other", func() {
			for range 2 {
				s.TryAcquire(1, 1)
				s.Release(1, 1)
			}
		})
		var seen [2]int
		for key, stats := range s.All() {
			seen[key]++
			model.Assert(stats.Held == 1, "an idle key was listed")
		}
		model.Assert(seen[0] == 1 && seen[1] <= 1, "a key was missed, or listed twice")
	})
}
