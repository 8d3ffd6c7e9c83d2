package keyed

import (
	"math/bits"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
)

type entry[K comparable, V any] struct {
	value V

	// Under the guard of its shard.
	id   identity[K]
	hash uint64
	next *entry[K, V] // in its bucket, or among the spares
	rank uint64       // its place in the order of LockAll, or 0 until that needs one
	// How many calls are using value without the guard, and how many of those may acquire it.
	pins, acquirers int32
	removed         bool // it is out of the table, and only its pins keep it from reuse
	// A thin entry has had one call, which holds it in this mode. Its value is still idle.
	thin bool
	mode hook.Mode
}

// A shard is a chained hash table. A map would not do: it allocates under the guard, never
// shrinks, and shows its accesses to the race detector.
//
// So that no call holds the guard for long, a resize moves a few buckets at each change.
type shard[K comparable, V any] struct {
	init  func(*V)        // see Table
	guard waitq.QueueLock // protects the rest

	count        int
	buckets, old []*entry[K, V] // a power of two of each; old is nil except in a resize
	moved        int            // the buckets of old before this one are empty
	allocating   bool           // somebody is making the next buckets

	spare  *entry[K, V]
	spares int
	_      cpu.CacheLinePad
}

const (
	fewestBuckets = 8
	// bucketsPerChange ends a resize well before the next is due.
	bucketsPerChange = 16
	// A shard keeps so many spare entries, and one more for every usedPerSpare in use.
	fewestSpares, usedPerSpare = 8, 4
)

//go:norace
func (s *shard[K, V]) bucket(hash uint64) **entry[K, V] {
	if i := int(hash) & (len(s.old) - 1); s.old != nil && i >= s.moved {
		return &s.old[i]
	}
	return &s.buckets[int(hash)&(len(s.buckets)-1)]
}

// entry returns the entry of a key, which it adds if there is none. It needs the guard, which
// it may drop for a while.
//
//go:norace
func (s *shard[K, V]) entry(id *identity[K], hash uint64) (e *entry[K, V], added bool) {
	for {
		bucket := s.bucket(hash)
		for e := *bucket; e != nil; e = e.next {
			if e.hash == hash && e.id.is(id) {
				return e, false
			}
		}
		if s.spare != nil {
			e := s.popSpare()
			e.id, e.hash, e.next, *bucket = *id, hash, *bucket, e
			s.count++
			s.move()
			return e, true
		}
		s.allocateSpare()
	}
}

// allocateSpare drops the guard meanwhile.
//
//go:norace
func (s *shard[K, V]) allocateSpare() {
	s.guard.Unlock()
	e := new(entry[K, V])
	if s.init != nil {
		s.init(&e.value)
	}
	s.guard.Lock()
	s.pushSpare(e)
}

//go:norace
func (s *shard[K, V]) remove(e *entry[K, V]) {
	link := s.bucket(e.hash)
	for *link != e {
		link = &(*link).next
	}
	*link, e.next, e.removed = e.next, nil, true
	s.count--
	s.move()
}

//go:norace
func (s *shard[K, V]) recycle(e *entry[K, V]) {
	e.id, e.rank, e.removed, e.thin = identity[K]{}, 0, false, false
	s.pushSpare(e)
	for s.spares > fewestSpares+s.count/usedPerSpare {
		s.popSpare()
	}
}

//go:norace
func (s *shard[K, V]) pushSpare(e *entry[K, V]) {
	e.next, s.spare = s.spare, e
	s.spares++
}

//go:norace
func (s *shard[K, V]) popSpare() *entry[K, V] {
	e := s.spare
	s.spare = e.next
	s.spares--
	return e
}

// unlock drops the guard, and starts a resize if one is due.
//
//go:norace
func (s *shard[K, V]) unlock() {
	for s.resizeDue() {
		size := max(1<<bits.Len(uint(s.count)), fewestBuckets)
		s.allocating = true
		s.guard.Unlock()
		buckets := make([]*entry[K, V], size)
		s.guard.Lock()
		s.old, s.buckets, s.moved, s.allocating = s.buckets, buckets, 0, false
		s.move()
	}
	s.guard.Unlock()
}

//go:norace
func (s *shard[K, V]) resizeDue() bool {
	size := len(s.buckets)
	return (s.count > size || s.count < size/8 && size > fewestBuckets) && s.old == nil && !s.allocating
}

// move takes a resize a step further, if there is one.
//
//go:norace
func (s *shard[K, V]) move() {
	if s.old != nil {
		s.moveBuckets()
	}
}

//go:norace
func (s *shard[K, V]) moveBuckets() {
	for end := min(s.moved+bucketsPerChange, len(s.old)); s.moved < end; {
		e := s.old[s.moved]
		s.old[s.moved] = nil
		s.moved++
		for e != nil {
			next, bucket := e.next, s.bucket(e.hash)
			e.next, *bucket = *bucket, e
			e = next
		}
	}
	if s.moved == len(s.old) || s.count == 0 {
		s.old = nil
	}
}
