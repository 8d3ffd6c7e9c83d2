package keyed

import (
	"cmp"
	"context"
	"slices"

	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
)

// A member is one of the keys of a LockAll or an UnlockAll.
//
// They are locked in the order of their ranks. An entry keeps its rank while it is pinned,
// so all calls that are under way agree. Hashes would not do: they can be equal, and they
// differ from run to run, which would keep a schedule from being replayed.
type member[K comparable, V any, P Value[V]] struct {
	place[K, V, P]
	entry *entry[K, V]
	rank  uint64
}

// fewKeys is how many keys fit on the stack.
const fewKeys = 8

// LockAll takes every key exclusively or, on error, none.
func (t *Table[K, V, P]) LockAll(ctx context.Context, keys []K) error {
	var few [fewKeys]member[K, V, P]
	members, held := t.pinAll(few[:0], keys, acquiring), 0
	defer func() {
		if held < len(members) {
			releaseAll(members[:held], Exclusive.unused())
		}
		unpinAll(members, acquiring)
	}()
	err := machine.Err(ctx)
	for err == nil && held < len(members) {
		if err = members[held].acquire(ctx, Exclusive); err == nil {
			held++
		}
	}
	return err
}

// UnlockAll releases every key. It panics, changing nothing, unless locked is true of each.
func (t *Table[K, V, P]) UnlockAll(keys []K, locked func(*V) bool) {
	var few [fewKeys]member[K, V, P]
	members := t.pinAll(few[:0], keys, visiting)
	defer unpinAll(members, visiting)
	for i := range members {
		if !locked(&members[i].entry.value) {
			panic(P(nil).Package() + ": UnlockAll of an unlocked key")
		}
	}
	releaseAll(members, Exclusive)
}

// pinAll appends each key once, in order of rank.
func (t *Table[K, V, P]) pinAll(members []member[K, V, P], keys []K, why purpose) []member[K, V, P] {
	members = slices.Grow(members, len(keys))[:len(keys)]
	for i, key := range keys {
		t.locate(&members[i].place, key) // all first, because it may panic
	}
	hook.Step()
	for i := range members {
		members[i].join(t.index.Load(), why)
	}
	slices.SortFunc(members, func(a, b member[K, V, P]) int { return cmp.Compare(a.rank, b.rank) })
	distinct := members[:0]
	for _, m := range members {
		if n := len(distinct); n > 0 && distinct[n-1].entry == m.entry {
			m.unpin(m.entry, why)
		} else {
			distinct = append(distinct, m)
		}
	}
	return distinct
}

//go:norace
func (m *member[K, V, P]) join(x *index[K, V], why purpose) {
	e := m.lock()
	if e.rank == 0 {
		e.rank = x.ranks.Add(1)
	}
	m.entry, m.rank = e, e.rank
	m.pin(e, why)
}

func releaseAll[K comparable, V any, P Value[V]](members []member[K, V, P], h Hold) {
	for i := range members {
		members[i].release(h)
	}
}

func unpinAll[K comparable, V any, P Value[V]](members []member[K, V, P], why purpose) {
	for i := range members {
		members[i].unpin(members[i].entry, why)
	}
}
