package keyed

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
)

// A place is a key that has been hashed.
type place[K comparable, V any, P Value[V]] struct {
	hook  hook.Key
	shard *shard[K, V]
	hash  uint64
	id    identity[K]
}

func (p *place[K, V, P]) acquire(ctx context.Context, h Hold) error {
	p.hook.Acquiring(h.Mode)
	err := machine.Err(ctx)
	if err == nil {
		if e := p.take(h); e != nil {
			err = p.await(ctx, e, h)
		} else if err = machine.Err(ctx); err != nil {
			p.giveBack(h.unused()) // the context may have ended just before the release that let us in
		}
	}
	p.hook.Acquired(h.Mode, err == nil)
	return err
}

// take returns nil if it can take h under the guard, and otherwise the entry, pinned.
//
//go:norace
func (p *place[K, V, P]) take(h Hold) *entry[K, V] {
	p.shard.guard.LockWithBackoff()
	e, added := p.shard.entry(&p.id, p.hash)
	if added && h.Mode != hook.Permit {
		e.thin, e.mode = true, h.Mode
		p.shard.unlock()
		return nil
	}
	if e.thin {
		p.inflate(e)
	}
	if !P(&e.value).Take(h) {
		p.pin(e, acquiring)
		return e
	}
	if h.Mode == hook.Permit && h.Weight == 0 {
		p.tidy(e)
	}
	p.shard.unlock()
	return nil
}

func (p *place[K, V, P]) await(ctx context.Context, e *entry[K, V], h Hold) error {
	defer p.unpin(e, acquiring)
	return P(&e.value).Acquire(ctx, h)
}

func (p *place[K, V, P]) release(h Hold) {
	p.hook.Releasing(h.Mode)
	backoff.YieldAfterUnlock(p.giveBack(h))
	hook.Released()
}

//go:norace
func (p *place[K, V, P]) giveBack(h Hold) (*V, backoff.HandOff) {
	p.shard.guard.Lock()
	e, _ := p.shard.entry(&p.id, p.hash)
	if e.thin && e.mode == h.Mode {
		p.shard.remove(e)
		p.shard.recycle(e)
		p.shard.unlock()
		return nil, backoff.ToNobody
	}
	if p.inflate(e); !P(&e.value).Give(h) {
		return &e.value, p.handOff(e, h)
	}
	p.tidy(e)
	p.shard.unlock()
	return nil, backoff.ToNobody
}

func (p *place[K, V, P]) handOff(e *entry[K, V], h Hold) backoff.HandOff {
	p.pin(e, visiting)
	defer p.unpin(e, visiting)
	if to := P(&e.value).Release(h); !h.Unused {
		return to
	}
	return backoff.ToNobody // a call that can be cancelled never stands aside
}

// inflate moves the hold of a thin entry into its value.
//
//go:norace
func (p *place[K, V, P]) inflate(e *entry[K, V]) {
	if e.thin {
		e.thin = false
		P(&e.value).Take(Hold{Mode: e.mode})
	}
}

// lock takes the shard's guard, and returns the key's entry with every hold in its value.
func (p *place[K, V, P]) lock() *entry[K, V] {
	p.shard.guard.Lock()
	e, _ := p.shard.entry(&p.id, p.hash)
	p.inflate(e)
	return e
}

// tidy lets e go if it is no longer in use. It needs the guard.
//
//go:norace
func (p *place[K, V, P]) tidy(e *entry[K, V]) {
	if !e.removed && e.acquirers == 0 && P(&e.value).Idle() {
		p.shard.remove(e)
	}
	if e.removed && e.pins == 0 {
		p.shard.recycle(e)
	}
}

// A purpose is why a call pins an entry. It is also what that adds to the acquirers.
type purpose int32

const (
	visiting purpose = iota // it only releases or looks
	acquiring
)

// pin drops the guard, and keeps e from reuse until unpin.
//
//go:norace
func (p *place[K, V, P]) pin(e *entry[K, V], why purpose) {
	e.pins++
	e.acquirers += int32(why)
	p.tidy(e)
	p.shard.unlock()
}

//go:norace
func (p *place[K, V, P]) unpin(e *entry[K, V], why purpose) {
	p.shard.guard.Lock()
	e.pins--
	e.acquirers -= int32(why)
	p.tidy(e)
	p.shard.unlock()
}
