// Package keyed is the one table from keys to locks or semaphores, in which a key has an
// entry only while it is in use.
//
// A call finds its key's entry under the guard of a shard, and if it can takes or gives back
// its hold there and then. Otherwise it pins the entry, drops the guard, and uses the lock as
// anyone would. An entry leaves the table once it is idle and nobody is acquiring it, and is
// reused once it is unpinned too.
//
// The shards are apart from their Table, so a release touches nothing that the next owner
// may destroy.
package keyed

import (
	"context"
	"hash/maphash"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
)

// Hold is what a call takes or gives back.
type Hold struct {
	Mode   hook.Mode
	Unused bool  // it is being given back by the call that took it, which has failed
	Weight int64 // of a Permit
}

func (h Hold) unused() Hold {
	h.Unused = true
	return h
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

	// Take and Give are the fast paths. They are called under a guard, so they wake nobody.
	// They may fail at any time, except that Take gets an idle lock.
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

// locate sets p to the place of key. It panics if that is no key.
//
//go:norace
func (t *Table[K, V, P]) locate(p *place[K, V, P], key K) {
	x := t.index.Load()
	if x == nil {
		t.index.CompareAndSwap(nil, newIndex[K](t.Init))
		x = t.index.Load()
	}
	var hash uint64
	if x.checksKeys {
		checkKey(P(nil).Package(), key)
	}
	if !x.checksKeys || hashable(key) {
		hash = maphash.Comparable(x.seed, key) & machine.HashMask
	}
	p.shard, p.hash, p.id = &x.shards[hash>>(x.shift%64)], hash, identify(key)
	if hook.On { // in a user's package the compiler would not inline this
		p.hook = t.hook.Key(hash)
	}
}

// Lock waits until it has h of key. It is for a value that never refuses.
func (t *Table[K, V, P]) Lock(key K, h Hold) {
	var p place[K, V, P]
	t.locate(&p, key)
	p.hook.Acquiring(h.Mode)
	if e := p.take(h); e != nil {
		_ = p.await(context.Background(), e, h)
	}
	p.hook.Acquired(h.Mode, true)
}

// Acquire waits until it has h of key, or fails.
func (t *Table[K, V, P]) Acquire(ctx context.Context, key K, h Hold) error {
	var p place[K, V, P]
	t.locate(&p, key)
	return p.acquire(ctx, h)
}

// TryAcquire takes h of key if that needs no waiting, and reports whether it did.
func (t *Table[K, V, P]) TryAcquire(key K, h Hold) bool {
	var p place[K, V, P]
	t.locate(&p, key)
	p.hook.Trying(h.Mode)
	ok := true
	if e := p.take(h); e != nil {
		ok = P(&e.value).TryAcquire(h)
		p.unpin(e, acquiring)
	}
	p.hook.Acquired(h.Mode, ok)
	return ok
}

// Release gives back h of key.
func (t *Table[K, V, P]) Release(key K, h Hold) {
	var p place[K, V, P]
	t.locate(&p, key)
	p.hook.Releasing(h.Mode)
	backoff.YieldAfterUnlock(p.giveBack(h))
	hook.Released()
}

// Inspect calls f, which must not panic, with the value of key. Like a permit that is taken,
// that is ordered after the key's releases.
func (t *Table[K, V, P]) Inspect(key K, f func(*V)) {
	var p place[K, V, P]
	t.locate(&p, key)
	p.hook.Trying(hook.Permit)
	e := p.lock()
	p.pin(e, visiting)
	f(&e.value)
	p.unpin(e, visiting)
	p.hook.Acquired(hook.Permit, true)
}

// Len returns how many keys have an entry.
func (t *Table[K, V, P]) Len() int {
	hook.Step()
	if x := t.index.Load(); x != nil {
		return x.len()
	}
	return 0
}
