//go:build !race

package keyed

// An identity tells apart two keys that have the same hash. Ordinarily it is just the key.
type identity[K comparable] struct{ key K }

func identify[K comparable](key K) identity[K] { return identity[K]{key} }

func (a *identity[K]) is(b *identity[K]) bool { return a.key == b.key }
