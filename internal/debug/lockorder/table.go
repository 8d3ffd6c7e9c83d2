package lockorder

import "math/bits"

// A pair is the key of a table. In a key that is stored, a is never 0, which marks an empty slot.
type pair struct{ a, b uint64 }

// hash returns a hash of p. Its upper half is better mixed than its lower.
func (p pair) hash() uint64 {
	const goldenRatio = 0x9E3779B97F4A7C15
	return (p.a ^ bits.RotateLeft64(p.b*goldenRatio, 32)) * goldenRatio
}

// A table is a hash table with linear probing. Unlike a map, it is hidden from the race detector,
// and it shrinks when keys are removed. A pointer to one of its values is valid only until the
// next put or remove. The zero value is empty.
type table[V any] struct {
	slots []slot[V] // The length is a power of two, and at most half are used.
	used  int
}

type slot[V any] struct {
	key   pair
	value V
}

const fewestSlots = 64

//go:norace
func (t *table[V]) home(key pair) int { return int(key.hash()>>33) & (len(t.slots) - 1) }

// probe returns the slot that has key, or else the one that would get it.
//
//go:norace
func (t *table[V]) probe(key pair) int {
	i := t.home(key)
	for t.slots[i].key != key && t.slots[i].key.a != 0 {
		i = (i + 1) & (len(t.slots) - 1)
	}
	return i
}

// get returns the value of key, or nil.
//
//go:norace
func (t *table[V]) get(key pair) *V {
	if t.used != 0 {
		if s := &t.slots[t.probe(key)]; s.key.a != 0 {
			return &s.value
		}
	}
	return nil
}

// put returns the value of key. If key is new, it is added with the zero value.
//
//go:norace
func (t *table[V]) put(key pair) *V {
	if 2*t.used >= len(t.slots) {
		t.resize(max(2*len(t.slots), fewestSlots))
	}
	s := &t.slots[t.probe(key)]
	if s.key.a == 0 {
		s.key = key
		t.used++
	}
	return &s.value
}

// remove deletes key, which must be present. It moves later keys into the gap, so that a probe
// for them does not stop there.
//
//go:norace
func (t *table[V]) remove(key pair) {
	gap, mask := t.probe(key), len(t.slots)-1
	for i := (gap + 1) & mask; t.slots[i].key.a != 0; i = (i + 1) & mask {
		if (i-t.home(t.slots[i].key))&mask >= (i-gap)&mask {
			t.slots[gap], gap = t.slots[i], i
		}
	}
	t.slots[gap] = slot[V]{}
	if t.used--; 8*t.used < len(t.slots) && len(t.slots) > fewestSlots {
		t.resize(len(t.slots) / 2)
	}
}

//go:norace
func (t *table[V]) resize(slots int) {
	old := t.slots
	t.slots = make([]slot[V], slots)
	for _, s := range old {
		if s.key.a != 0 {
			t.slots[t.probe(s.key)] = s
		}
	}
}
