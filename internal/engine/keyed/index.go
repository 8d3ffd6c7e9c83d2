package keyed

import (
	"fmt"
	"hash/maphash"
	"reflect"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// index spreads keys over shards, by the top bits of their hashes.
type index[K comparable, V any] struct {
	seed       maphash.Seed
	checksKeys bool
	shards     []shard[K, V]
	shift      uint
	ranks      atomic.Uint64 // how many have been given out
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
func (x *index[K, V]) len() (entries int) {
	for i := range x.shards {
		s := &x.shards[i]
		s.guard.Lock()
		entries += s.count
		s.guard.Unlock()
	}
	return entries
}

// hasBadValues reports whether checkKey could panic on a value of type t.
func hasBadValues(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Interface, reflect.Float32, reflect.Float64, reflect.Complex64, reflect.Complex128:
		return true
	case reflect.Array:
		return hasBadValues(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if hasBadValues(field.Type) {
				return true
			}
		}
	}
	return false
}

// checkKey panics on a key that a table could not find again. Hashing any other cannot panic,
// and nor can comparing it, as is done under a guard.
func checkKey[K comparable](pkg string, key K) {
	if equal, fault := equalsItself(key); fault != nil {
		panic(fmt.Sprintf("%s: a key cannot be hashed: %v", pkg, fault))
	} else if !equal {
		panic(pkg + ": a key is not equal to itself, as NaN is not")
	}
}

// hashable is false of a nil interface, which is a good key, but on which package maphash
// panics under -tags purego.
func hashable[K comparable](key K) bool { return any(key) != nil }

func equalsItself[K comparable](key K) (equal bool, fault error) {
	compared := false
	defer func() {
		if !compared {
			fault, _ = recover().(error)
		}
	}()
	equal, compared = key == key, true //nolint:gocritic,staticcheck // false of NaN
	return equal, nil
}
