// Package keyed is the one table from keys to locks or semaphores, in which a key has an
// entry only while it is in use.
//
// A call finds its key's entry under the guard of a shard. If no other call is using the
// entry, it takes or gives back its hold there and then. Otherwise it pins the entry, drops
// the guard, and uses the lock as anyone would. An entry leaves the table once it is idle and
// nobody is acquiring it, and is reused once it is unpinned too.
//
// The shards are apart from their Table, so a release touches nothing that the next owner
// may destroy.
package keyed

import (
	"context"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/machine"
)

// Hold is what a call takes or gives back.
type Hold struct {
	Mode   hook.Mode
	Weight int64 // of a Permit
}

// The holds of a lock.
var (
	Exclusive = Hold{Mode: hook.Exclusive}
	Shared    = Hold{Mode: hook.Shared}
)

// Value is the lock or semaphore of one key. Its methods call no hooks.
type Value[V any] interface {
	*V
	// Package starts the table's panic messages. It is called on nil.
	Package() string

	Acquire(context.Context, Hold) error
	TryAcquire(Hold) bool
	// Release panics, changing nothing, if there is no such hold.
	Release(Hold) backoff.HandOff

	// Take and Give are the fast paths. They are called under a guard while nobody else is
	// using the value, and may always fail.
	Take(Hold) bool
	Give(Hold) bool
	// Idle is called under a guard while nobody is acquiring the value. It may be wrongly
	// false while somebody else is using that.
	Idle() bool
}

// Table has a V for each key. It must be the first field of its owner. The zero value is empty.
type Table[K comparable, V any, P Value[V]] struct {
	hook  hook.Lock
	index atomic.Pointer[index[K, V]]
	// Init, if not nil, is called on each zero V. An idle V may be reused for another key.
	Init func(*V)
}

// A place is a key that has been hashed.
type place[K comparable, V any, P Value[V]] struct {
	hook  hook.Key
	shard *shard[K, V]
	hash  uint64
	id    identity[K]
	init  func(*V)
}

// locate sets p to the place of key. It panics if that is no key.
//
//go:norace
func (t *Table[K, V, P]) locate(p *place[K, V, P], key K) {
	x := t.index.Load()
	if x == nil {
		t.index.CompareAndSwap(nil, newIndex[K, V]())
		x = t.index.Load()
	}
	hash, fault := hashOf(x.seed, key)
	if fault != "" {
		panic(P(nil).Package() + ": " + fault)
	}
	p.hook, p.shard, p.hash, p.id, p.init = t.hook.Key(hash), x.shard(hash), hash, identify(key), t.Init
}

// Acquire waits until it has h of key, or fails.
func (t *Table[K, V, P]) Acquire(ctx context.Context, key K, h Hold) error {
	var p place[K, V, P]
	t.locate(&p, key)
	return p.acquire(ctx, h)
}

func (p *place[K, V, P]) acquire(ctx context.Context, h Hold) error {
	p.hook.Acquiring(h.Mode)
	err := machine.Err(ctx)
	if err == nil {
		if e := p.lock(); e.pinned() || !P(&e.value).Take(h) {
			err = p.await(ctx, e, h)
		} else {
			p.unlock(e)
			// The context may have ended just before the release that let us in.
			if err = machine.Err(ctx); err != nil {
				p.giveBack(h)
			}
		}
	}
	p.hook.Acquired(h.Mode, err == nil)
	return err
}

func (p *place[K, V, P]) await(ctx context.Context, e *entry[K, V], h Hold) error {
	p.pin(e, acquiring)
	defer p.unpin(e, acquiring)
	return P(&e.value).Acquire(ctx, h)
}

// TryAcquire takes h of key if that needs no waiting, and reports whether it did.
func (t *Table[K, V, P]) TryAcquire(key K, h Hold) (ok bool) {
	var p place[K, V, P]
	t.locate(&p, key)
	p.hook.Trying(h.Mode)
	if e := p.lock(); e.pinned() || !P(&e.value).Take(h) {
		p.pin(e, acquiring)
		ok = P(&e.value).TryAcquire(h)
		p.unpin(e, acquiring)
	} else {
		ok = true
		p.unlock(e)
	}
	p.hook.Acquired(h.Mode, ok)
	return ok
}

// Release gives back h of key.
func (t *Table[K, V, P]) Release(key K, h Hold) {
	var p place[K, V, P]
	t.locate(&p, key)
	p.release(h)
}

func (p *place[K, V, P]) release(h Hold) {
	p.hook.Releasing(h.Mode)
	backoff.StandAside(p.giveBack(h))
	hook.Released()
}

func (p *place[K, V, P]) giveBack(h Hold) (*V, backoff.HandOff) {
	e := p.lock()
	if !e.pinned() && P(&e.value).Give(h) {
		p.unlock(e)
		return nil, backoff.ToNobody
	}
	p.pin(e, visiting)
	defer p.unpin(e, visiting)
	return &e.value, P(&e.value).Release(h)
}

// Inspect calls f with the value of key. Like a permit that is taken, that is ordered after
// the key's releases.
func (t *Table[K, V, P]) Inspect(key K, f func(*V)) {
	var p place[K, V, P]
	t.locate(&p, key)
	p.hook.Trying(hook.Permit)
	p.inspect(f)
	p.hook.Acquired(hook.Permit, true)
}

func (p *place[K, V, P]) inspect(f func(*V)) {
	e := p.lock()
	p.pin(e, visiting)
	defer p.unpin(e, visiting)
	f(&e.value)
}

// Len returns how many keys have an entry.
func (t *Table[K, V, P]) Len() int {
	hook.Step()
	if x := t.index.Load(); x != nil {
		return x.len()
	}
	return 0
}
