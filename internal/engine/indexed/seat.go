package indexed

import (
	"context"

	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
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

// Participant is one id's view of a lock.
type Participant struct {
	Package  Package
	Hook     *hook.Lock
	Protocol Protocol
	Seat     *Seat
	ID       int
}

// Lock runs the entry protocol.
func (p Participant) Lock(ctx context.Context) error {
	p.Hook.Acquiring(hook.Exclusive)
	err := machine.Err(ctx) // first, because a nil context must not leave the seat taken
	p.sit()
	if err == nil {
		err = p.Protocol.Enter(ctx, p.ID)
	}
	if err == nil {
		// The context may have ended just before the release that let us in.
		if err = machine.Err(ctx); err != nil {
			p.Protocol.Exit(p.ID)
		}
	}
	p.settle(err == nil)
	return err
}

// TryLock tries the entry protocol.
func (p Participant) TryLock() bool {
	p.Hook.Trying(hook.Exclusive)
	p.sit()
	entered := p.Protocol.TryEnter(p.ID)
	p.settle(entered)
	return entered
}

// Unlock runs the exit protocol, last of all: the next owner may destroy the lock.
func (p Participant) Unlock() {
	if p.Seat.status.Load() != holding {
		p.Package.NotHeld(p.ID)
	}
	p.Hook.Releasing(hook.Exclusive)
	p.Seat.status.Store(idle)
	p.Protocol.Exit(p.ID)
	hook.Released()
}

func (p Participant) sit() {
	if p.Seat.status.Load() != idle {
		p.Hook.Acquired(hook.Exclusive, false)
		p.Package.InUse(p.ID)
	}
	p.Seat.status.Store(entering)
}

func (p Participant) settle(held bool) {
	status := uint32(idle)
	if held {
		status = holding
	}
	p.Seat.status.Store(status)
	p.Hook.Acquired(hook.Exclusive, held)
}
