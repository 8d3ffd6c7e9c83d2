package keyed

import (
	"hash/maphash"
	"reflect"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// An index is the shards of a [Store]. The top bits of a key's hash pick its shard, and the low
// bits its bucket there. Only lastRank changes after newIndex.
type index[K comparable, V any] struct {
	seed       maphash.Seed
	checksKeys bool // K has values that cannot be keys, so each key goes through checkKey
	shards     []shard[K, V]
	shift      uint          // hash>>shift is the number of a shard
	lastRank   atomic.Uint64 // the last rank that an entry was given; see member
}

func newIndex[K comparable, V any](init func(*V)) *index[K, V] {
	bits := backoff.ShardBits()
	x := &index[K, V]{
		seed: maphash.MakeSeed(), checksKeys: hasBadValues(reflect.TypeFor[K]()),
		shards: make([]shard[K, V], 1<<bits), shift: 64 - bits,
	}
	for i := range x.shards {
		x.shards[i].buckets, x.shards[i].init = make([]*entry[K, V], fewestBuckets), init
	}
	return x
}

//go:norace
func (x *index[K, V]) shardCount() int { return len(x.shards) }

//go:norace
func (x *index[K, V]) len() (entries int) {
	for i := range x.shards {
		s := &x.shards[i]
		s.queueLock.Lock()
		entries += s.count
		s.queueLock.Unlock()
	}
	return entries
}
