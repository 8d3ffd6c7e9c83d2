package indexed

import (
	"context"

	"github.com/proberen/proberen/internal/atomic"
)

// Protocol is a mutual-exclusion algorithm that trusts its ids.
type Protocol interface {
	// Enter waits for the lock. It gives up, leaving no trace, once ctx ends.
	Enter(ctx context.Context, id int) error
	// TryEnter takes the lock if that needs no waiting.
	TryEnter(id int) bool
	// Exit frees the lock.
	Exit(id int)
}

// Seat records what one id is doing, to catch its misuse. Like the algorithms
// that it serves it uses only loads and stores, so two goroutines that claim an
// id at the same instant can both get past it. The zero value is idle.
type Seat struct{ status atomic.Uint32 }

const (
	idle = iota
	entering
	holding
)

// Lock runs the entry protocol for id, which owns s.
func (s *Seat) Lock(ctx context.Context, pkg Package, p Protocol, id int) error {
	err := ctx.Err()
	s.take(pkg, id)
	if err == nil {
		err = p.Enter(ctx, id)
	}
	if err == nil {
		// The context may have ended just before the release that let us in.
		if err = ctx.Err(); err != nil {
			p.Exit(id)
		}
	}
	s.settle(err == nil)
	return err
}

// TryLock tries the entry protocol for id, which owns s.
func (s *Seat) TryLock(pkg Package, p Protocol, id int) bool {
	s.take(pkg, id)
	entered := p.TryEnter(id)
	s.settle(entered)
	return entered
}

// Unlock runs the exit protocol for id, which owns s.
func (s *Seat) Unlock(pkg Package, p Protocol, id int) {
	if s.status.Load() != holding {
		pkg.NotHeld(id)
	}
	p.Exit(id)
	s.settle(false)
}

func (s *Seat) take(pkg Package, id int) {
	if s.status.Load() != idle {
		pkg.InUse(id)
	}
	atomic.StoreRelease(&s.status, entering)
}

func (s *Seat) settle(held bool) {
	status := uint32(idle)
	if held {
		status = holding
	}
	atomic.StoreRelease(&s.status, status)
}
