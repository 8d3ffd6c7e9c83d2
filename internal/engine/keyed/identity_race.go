//go:build race

package keyed

import "hash/maphash"

// An identity tells apart two keys that have the same hash. Under -race it does so by a second
// hash, without comparing the keys. The race detector sees a comparison of structs even in a
// function marked go:norace, and would report a race with the goroutine that made the other key.
type identity[K comparable] struct {
	key    K // keeps alive what the key points to, so that no other key gets that address
	second uint64
}

var secondSeed = maphash.MakeSeed()

func identify[K comparable](key K) identity[K] {
	id := identity[K]{key: key}
	if hashable(key) {
		id.second = maphash.Comparable(secondSeed, key)
	}
	return id
}

//go:norace
func (a *identity[K]) is(b *identity[K]) bool { return a.second == b.second }
