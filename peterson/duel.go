package peterson

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// duel is Peterson's protocol between sides 0 and 1. It rests on each side's
// stores being seen before its later loads, so every store is a full atomic one.
type duel struct {
	flag [2]atomic.Uint32 // 1 while that side wants or holds the lock
	turn atomic.Uint32    // the side that goes first if both want to
}

func (d *duel) Enter(ctx context.Context, side int) error {
	other := 1 - side
	d.flag[side].Store(1)
	d.turn.Store(uint32(other))
	err := backoff.UntilContext(ctx, backoff.Watch, func() bool {
		return d.flag[other].Load() == 0 || d.turn.Load() == uint32(side)
	})
	if err != nil {
		d.Exit(side)
	}
	return err
}

// TryEnter leaves turn alone: a rival that comes later gives the turn away itself.
func (d *duel) TryEnter(side int) bool {
	rival := &d.flag[1-side]
	// Without this first look, a stream of tries could keep a waiter from ever
	// seeing our flag down.
	if rival.Load() == 1 {
		return false
	}
	d.flag[side].Store(1)
	if rival.Load() == 1 {
		d.Exit(side)
		return false
	}
	return true
}

func (d *duel) Exit(side int) { d.flag[side].Store(0) }
