//go:build !race

package keyed

// identity tells keys with the same hash apart.
type identity[K comparable] struct{ key K }

func identify[K comparable](key K) identity[K] { return identity[K]{key} }

func (a *identity[K]) is(b *identity[K]) bool { return a.key == b.key }
