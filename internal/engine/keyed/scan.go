package keyed

import (
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/race"
)

// Keys returns the keys that have an entry. A key that has one throughout the loop comes exactly
// once, and any other at most once. The body runs with nothing locked or pinned.
func (t *Table[K, V, P]) Keys() iter.Seq[K] {
	return func(yield func(K) bool) {
		for p := range t.places() {
			// The body may read memory that the key refers to, which another goroutine wrote.
			race.Acquire(p.shard)
			if !yield(p.id.key) {
				return
			}
		}
	}
}

// Each calls f, which must not panic, with the value of each key that Keys would return. If the
// key has become idle by then, f gets an idle value.
func (t *Table[K, V, P]) Each(f func(*V)) {
	for p := range t.places() {
		p.visit(f)
		hook.Released() // f may have woken waiters
	}
}

// places returns the place of each key, without its Hook. It uses t only before the first one.
func (t *Table[K, V, P]) places() iter.Seq[*place[K, V, P]] {
	return func(yield func(*place[K, V, P]) bool) {
		hook.Step()
		x := t.index.Load()
		if x == nil {
			return
		}
		var p place[K, V, P]
		var c cursor[K, V]
		for i := range x.shardCount() {
			for c.start(x, i); c.next(); {
				for _, p.Slot = range c.found {
					if !yield(&p) {
						return
					}
				}
			}
		}
	}
}

// A cursor lists the keys of a shard a few at a time, so that it never holds the queue lock for
// long. The shard may grow or shrink between two steps, so a bucket's number would not do as a
// position.
//
// The cursor goes instead in the order of the hashes with their bits reversed, as the SCAN
// command of Redis does. A bucket holds the hashes that have the same low bits, so whatever the
// number of buckets, each is one unbroken range in that order. A position therefore means the
// same after a resize, and no key is missed or found twice.
type cursor[K comparable, V any] struct {
	shard    *shard[K, V]
	position uint64 // every reversed hash below this has been listed
	finished bool
	found    []Slot[K, V] // the keys of the last step
}

// start moves c to the beginning of shard i.
//
//go:norace
func (c *cursor[K, V]) start(x *index[K, V], i int) {
	c.shard, c.position, c.finished = &x.shards[i], 0, false
}

// next takes a step, which may find no keys. It reports false once there are no more steps.
//
//go:norace
func (c *cursor[K, V]) next() bool {
	if c.finished {
		return false
	}
	c.found = c.found[:0]
	c.shard.queueLock.Lock()
	c.finished = c.shard.count == 0
	fits := true
	for n := 0; n < bucketsPerStep && fits && !c.finished; n++ {
		fits = c.listBucket()
	}
	c.shard.queueLock.Unlock()
	if !fits && len(c.found) == 0 {
		c.found = slices.Grow(c.found, max(2*cap(c.found), bucketsPerStep))
	}
	return true
}

// listBucket appends to c.found the keys from the position to the end of its bucket, and moves
// past them. Nothing may allocate under the queue lock, so it changes nothing and reports false
// if they do not fit.
//
//go:norace
func (c *cursor[K, V]) listBucket() (fits bool) {
	s, before := c.shard, len(c.found)
	// In a resize, a range of the larger array lies within one bucket of either array.
	last := c.position | math.MaxUint64/uint64(max(len(s.buckets), len(s.old)))
	for e := *s.bucket(bits.Reverse64(c.position)); e != nil; e = e.next {
		if at := bits.Reverse64(e.hash); at < c.position || at > last {
			continue
		}
		n := len(c.found)
		if n == cap(c.found) {
			c.found = c.found[:before]
			return false
		}
		c.found = c.found[:n+1]
		c.found[n].shard, c.found[n].hash, c.found[n].id = s, e.hash, e.id
	}
	c.position, c.finished = last+1, last == math.MaxUint64
	return true
}
