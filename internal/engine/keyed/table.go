package keyed

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
)

// Hold says what a call acquires or releases: a lock in some mode, or a weight of a semaphore.
type Hold struct {
	Mode hook.Mode
	// Unused marks a release by the very call that acquired the hold, because that call has
	// failed after all. Such a release never yields after unlocking.
	Unused bool
	Weight int64 // 0 unless Mode is hook.Permit
}

func (h Hold) unused() Hold {
	h.Unused = true
	return h
}

// The two ways to hold a lock.
var (
	Exclusive = Hold{Mode: hook.Exclusive}
	Shared    = Hold{Mode: hook.Shared}
)

// Value is the lock or semaphore of one key. The Table tells the hooks of each acquisition and
// release, so these methods call only the hooks for parking and for the contention profile. The
// lock must be the first field of V, because package backoff knows it by its address.
type Value[V any] interface {
	Owned[V]

	// Acquire, TryAcquire and Release are the lock's whole algorithm. They are called on a
	// pinned entry, without the shard's queue lock.
	Acquire(context.Context, Hold) error
	TryAcquire(Hold) bool
	// Release panics, changing nothing, if there is no such hold. It must not yield.
	Release(Hold) backoff.HandOff

	// Take and Give are the fast paths of Acquire and Release. They are called under the
	// shard's queue lock, so they must not wait or wake anybody. They may report false for any
	// reason, except that Take must succeed on an idle lock unless the hold is a Permit.
	Take(Hold) bool
	Give(Hold) bool

	// Idle reports whether the value is neither held nor awaited. It is called under the shard's
	// queue lock, while no call is acquiring the value. It may be wrongly false while another
	// call has the entry pinned, because that call asks again when it unpins.
	Idle() bool
}

// Table has a lock or a semaphore for each key. It must be the first field of its owner, as
// the hooks require. The zero value is empty.
type Table[K comparable, V any, P Value[V]] struct {
	Store[K, V, P]
}

// Lock waits until it holds h of key. It cannot be cancelled, and is for a lock, whose Acquire
// fails for no other reason.
func (t *Table[K, V, P]) Lock(key K, h Hold) {
	var p place[K, V, P]
	t.Locate(&p.Slot, key)
	p.Hook.Acquiring(h.Mode)
	if e := p.takeOrPin(h); e != nil {
		_ = p.await(context.Background(), e, h)
	}
	p.Hook.Acquired(h.Mode, true)
}

// Acquire waits until it holds h of key. If ctx ends first, or the value refuses, it returns
// that error and holds nothing.
func (t *Table[K, V, P]) Acquire(ctx context.Context, key K, h Hold) error {
	var p place[K, V, P]
	t.Locate(&p.Slot, key)
	return p.acquire(ctx, h)
}

// TryAcquire takes h of key if that needs no waiting, and reports whether it did.
func (t *Table[K, V, P]) TryAcquire(key K, h Hold) bool {
	var p place[K, V, P]
	t.Locate(&p.Slot, key)
	p.Hook.Trying(h.Mode)
	ok := true
	if e := p.takeOrPin(h); e != nil {
		ok = P(&e.value).TryAcquire(h)
		p.unpin(e, acquiring)
	}
	p.Hook.Acquired(h.Mode, ok)
	p.Hook.Granted(h.Weight, ok)
	return ok
}

// Release gives back h of key. It panics, changing nothing, if there is no such hold.
func (t *Table[K, V, P]) Release(key K, h Hold) {
	var p place[K, V, P]
	t.Locate(&p.Slot, key)
	// This repeats place.release, which does not inline, to save a call on the commonest path.
	p.Hook.Releasing(h.Mode)
	p.Hook.Returning(h.Weight)
	backoff.YieldAfterUnlock(p.giveBack(h))
	hook.Released()
}

// Inspect calls f with the value of key, which is an idle one if the key is not in use. f must
// not panic. For the race detector the call is ordered after the key's releases, because the
// caller may act on what it has seen of them.
func (t *Table[K, V, P]) Inspect(key K, f func(*V)) {
	var p place[K, V, P]
	t.Locate(&p.Slot, key)
	p.Hook.Trying(hook.Permit)
	p.visit(f)
	p.Hook.Acquired(hook.Permit, true)
}
