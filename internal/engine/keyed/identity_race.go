//go:build race

package keyed

import "hash/maphash"

// identity tells keys with the same hash apart, here by a second hash. The race detector sees
// a comparison of structs even in a go:norace function, and would report it as racing with
// whoever made the other key.
type identity[K comparable] struct {
	key    K // keeps its pointers from being reused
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
