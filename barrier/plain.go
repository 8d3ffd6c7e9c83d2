package barrier

import (
	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/machine"
	"github.com/proberen/proberen/internal/waitq"
)

// plainWaits is where the waits at a Barrier sleep that cannot be cancelled and have no action
// to wait for. They need no waiter each, which makes them about as cheap as those on a sync.Cond.
//
// It is apart from its Barrier, which may be destroyed while a party is still in here. A round
// that fails with a party in here retires it, so its count tells every sleeper the outcome.
type plainWaits struct {
	machine.Sleepers

	guard  *waitq.Guard
	passed atomic.Uint64 // how many rounds that had a sleeper have
}

// Unlock drops the guard, once the caller has its place.
func (p *plainWaits) Unlock() { p.guard.Unlock() }

// Lock does nothing, because the Barrier may be gone.
func (*plainWaits) Lock() {}

func (b *Barrier) waitPlain() (arrival int, err error) {
	for b.guard.Lock(); b.plain == nil && !b.broken; {
		b.guard.Unlock()
		fresh := &plainWaits{guard: &b.guard}
		fresh.Init(fresh)
		if b.guard.Lock(); b.plain == nil {
			b.plain = fresh
		}
	}
	switch arrival = b.waiting; {
	case b.broken:
		b.guard.Unlock()
		return -1, ErrBroken
	case arrival == b.parties-1:
		return arrival, b.lead(nil)
	}
	b.waiting++
	b.sleepers++
	plain, before := b.plain, b.plain.passed.Load()
	if plain.Park(); plain.passed.Load() == before {
		return -1, ErrBroken
	}
	return arrival, nil
}
