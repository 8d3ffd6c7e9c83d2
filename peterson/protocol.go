package peterson

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// protocol is Peterson's algorithm, between sides 0 and 1. It is correct only if the other side
// sees each store before this side's later loads, so every access is a sequentially consistent
// atomic one.
type protocol struct {
	flag [2]atomic.Uint32 // 1 while that side wants or holds the lock
	turn atomic.Uint32    // the side that goes first if both want to
}

func (p *protocol) Enter(ctx context.Context, side int) error {
	other := 1 - side
	p.flag[side].Store(1)
	p.turn.Store(uint32(other))
	err := backoff.UntilContext(ctx, backoff.Watch, func() bool {
		return p.flag[other].Load() == 0 || p.turn.Load() == uint32(side)
	})
	if err != nil {
		p.Exit(side)
	}
	return err
}

// TryEnter need not set turn. If the other side comes later, it gives the turn away itself.
func (p *protocol) TryEnter(side int) bool {
	other := &p.flag[1-side]
	// Check before raising our flag. Otherwise a stream of failing tries could keep a waiter on the
	// other side from ever seeing the flag down.
	if other.Load() == 1 {
		return false
	}
	p.flag[side].Store(1)
	if other.Load() == 1 {
		p.Exit(side)
		return false
	}
	return true
}

func (p *protocol) Exit(side int) { p.flag[side].Store(0) }
