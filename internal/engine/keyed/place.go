package keyed

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
)

// A place is the [Slot] of a key in a [Table], with the steps that the Table's calls share.
type place[K comparable, V any, P Value[V]] struct {
	Slot[K, V]
}

// acquire waits until it holds h, or fails.
//
// It does not use acquire.Wait, which checks the context again after every success. After a
// wait the value has already done that in its own way: a semaphore's waiter keeps a grant that
// came before its cancellation.
func (p *place[K, V, P]) acquire(ctx context.Context, h Hold) error {
	p.Hook.Acquiring(h.Mode)
	err := machine.Err(ctx)
	if err == nil {
		if e := p.takeOrPin(h); e != nil {
			err = p.await(ctx, e, h)
		} else if err = machine.Err(ctx); err != nil {
			// The context may have ended just before the release that let us in.
			p.giveBack(h.unused())
		}
	}
	p.Hook.Acquired(h.Mode, err == nil)
	p.Hook.Granted(h.Weight, err == nil)
	return err
}

// takeOrPin tries to take h under the shard's queue lock, and returns nil if that worked.
// Otherwise it returns the key's entry, which the caller must unpin.
//
//go:norace
func (p *place[K, V, P]) takeOrPin(h Hold) *entry[K, V] {
	p.shard.queueLock.LockWithBackoff()
	e, added := p.shard.findOrAdd(&p.id, p.hash)
	if added && h.Mode != hook.Permit {
		e.thin, e.mode = true, h.Mode
		p.shard.unlock()
		return nil
	}
	if e.thin {
		p.inflate(e)
	}
	if !P(&e.value).Take(h) {
		p.pinAndUnlock(e, acquiring)
		return e
	}
	if h.Mode == hook.Permit && h.Weight == 0 {
		p.removeIfIdle(e) // a weight of 0 holds nothing, so no release need follow
	}
	p.shard.unlock()
	return nil
}

// await acquires h from the value of a pinned entry, and unpins the entry.
func (p *place[K, V, P]) await(ctx context.Context, e *entry[K, V], h Hold) error {
	defer p.unpin(e, acquiring)
	return P(&e.value).Acquire(ctx, h)
}

// release gives back h, and then yields if the lock is in a convoy.
func (p *place[K, V, P]) release(h Hold) {
	p.Hook.Releasing(h.Mode)
	p.Hook.Returning(h.Weight)
	backoff.YieldAfterUnlock(p.giveBack(h))
	hook.Released()
}

// giveBack releases h without calling the hooks, and never yields. It returns the arguments for
// backoff.YieldAfterUnlock. The entry may already be in other hands by then, so the value is
// good only as an address.
//
//go:norace
func (p *place[K, V, P]) giveBack(h Hold) (*V, backoff.HandOff) {
	p.shard.queueLock.Lock()
	e, _ := p.shard.findOrAdd(&p.id, p.hash)
	if e.thin && e.mode == h.Mode {
		p.shard.remove(e)
		p.shard.recycle(e)
		p.shard.unlock()
		return nil, backoff.ToNobody
	}
	if p.inflate(e); !P(&e.value).Give(h) {
		return &e.value, p.releaseSlow(e, h)
	}
	p.removeIfIdle(e)
	p.shard.unlock()
	return nil, backoff.ToNobody
}

// releaseSlow unlocks the shard, and then releases h in a way that may wake waiters or panic.
func (p *place[K, V, P]) releaseSlow(e *entry[K, V], h Hold) backoff.HandOff {
	p.pinAndUnlock(e, visiting)
	defer p.unpin(e, visiting)
	return P(&e.value).Release(h)
}

// visit calls f, which must not panic, with the key's value.
func (p *place[K, V, P]) visit(f func(*V)) {
	e := p.lockAndInflate()
	p.pinAndUnlock(e, visiting)
	f(&e.value)
	p.unpin(e, visiting)
}

// inflate moves the hold that a thin entry records into its value, where other calls can wait
// for it. The caller must hold the shard's queue lock.
//
//go:norace
func (p *place[K, V, P]) inflate(e *entry[K, V]) {
	if e.thin {
		e.thin = false
		P(&e.value).Take(Hold{Mode: e.mode})
	}
}

// lockAndInflate takes the shard's queue lock and returns the key's entry, which is not thin.
func (p *place[K, V, P]) lockAndInflate() *entry[K, V] {
	p.shard.queueLock.Lock()
	e, _ := p.shard.findOrAdd(&p.id, p.hash)
	p.inflate(e)
	return e
}

// removeIfIdle removes e from its shard if nobody holds or wants it, and recycles it if it is
// not pinned either. The caller must hold the shard's queue lock.
//
//go:norace
func (p *place[K, V, P]) removeIfIdle(e *entry[K, V]) {
	if !e.removed && e.acquirers == 0 && P(&e.value).Idle() {
		p.shard.remove(e)
	}
	if e.removed && e.pins == 0 {
		p.shard.recycle(e)
	}
}

// A purpose is why a call pins an entry. Its value is what the pin adds to entry.acquirers.
type purpose int32

const (
	// visiting is for a call that only releases the value or looks at it. Such a pin does not
	// keep an idle key in the table, so the key stops counting in Len once it is free.
	visiting purpose = iota
	// acquiring is for a call that may acquire the value. The key must keep this entry
	// meanwhile, or a second entry for the key could let two holders in.
	acquiring
)

// pinAndUnlock keeps e from being reused until unpin, and releases the shard's queue lock.
//
//go:norace
func (p *place[K, V, P]) pinAndUnlock(e *entry[K, V], why purpose) {
	e.pins++
	e.acquirers += int32(why)
	e.everPinned = true
	p.removeIfIdle(e)
	p.shard.unlock()
}

//go:norace
func (p *place[K, V, P]) unpin(e *entry[K, V], why purpose) {
	p.shard.queueLock.Lock()
	e.pins--
	e.acquirers -= int32(why)
	p.removeIfIdle(e)
	p.shard.unlock()
}
