package keyed

import (
	"fmt"
	"hash/maphash"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/machine"
)

// index spreads keys over shards, by the top bits of their hashes.
type index[K comparable, V any] struct {
	seed   maphash.Seed
	shards []shard[K, V]
	shift  uint
	ranks  atomic.Uint64 // how many have been given out
}

func newIndex[K comparable, V any]() *index[K, V] {
	bits := backoff.ShardBits()
	x := &index[K, V]{seed: maphash.MakeSeed(), shards: make([]shard[K, V], 1<<bits), shift: 64 - bits}
	for i := range x.shards {
		x.shards[i].buckets = make([]*entry[K, V], fewestBuckets)
	}
	return x
}

//go:norace
func (x *index[K, V]) shard(hash uint64) *shard[K, V] { return &x.shards[hash>>(x.shift%64)] }

//go:norace
func (x *index[K, V]) len() (entries int) {
	for i := range x.shards {
		s := &x.shards[i]
		s.guard.Lock()
		entries += s.count
		s.guard.Unlock()
	}
	return entries
}

// hashOf says what is wrong with a key that a table could not find again. Comparing any
// other, as is done under a guard, cannot panic.
func hashOf[K comparable](seed maphash.Seed, key K) (hash uint64, fault string) {
	fault = "unhashable"
	defer func() {
		if fault == "unhashable" {
			fault = fmt.Sprintf("a key cannot be hashed: %v", recover())
		}
	}()
	if hash = machine.Hash(seed, key); key != key { //nolint:gocritic,staticcheck // true of NaN
		return 0, "a key is not equal to itself, as NaN is not"
	}
	return hash, ""
}
