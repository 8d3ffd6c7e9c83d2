package barrier

import (
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// plainWaits is the waits at a Barrier that cannot be cancelled and have no action to wait for.
// A round that fails with a party in here retires it, so its count tells each the outcome.
type plainWaits struct {
	waitq.Sleepers

	guard  *waitq.QueueLock // set only while a party takes its place, because an idle Barrier may move
	passed atomic.Uint64    // how many rounds that had a sleeper have
}

// Unlock drops the guard, once the caller has its place.
func (p *plainWaits) Unlock() {
	guard := p.guard
	p.guard = nil
	guard.Unlock()
}

func (b *Barrier) waitPlain() (arrival int, err error) {
	for b.guard.Lock(); b.plain == nil && !b.broken; {
		b.guard.Unlock()
		fresh := new(plainWaits)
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
	plain.guard = &b.guard
	if plain.Park(); plain.passed.Load() == before {
		return -1, ErrBroken
	}
	return arrival, nil
}
