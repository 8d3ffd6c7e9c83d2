package keyed

import (
	"math/bits"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/race"
)

// An entry is the value of one key, and what the table knows about it.
type entry[K comparable, V any] struct {
	value V

	// The shard's queue lock protects the rest.
	id   identity[K]
	hash uint64
	next *entry[K, V] // in its bucket, or in the list of spares
	rank uint64       // its place in the order of LockAll, or 0 if it has not needed one

	pins       int32 // how many calls are using value without the shard's queue lock
	acquirers  int32 // how many of those may acquire it
	everPinned bool  // it has been pinned for this key, so value may have had waiters
	removed    bool  // it is in no bucket, but is still in use and so is not yet a spare

	// Most keys are locked and unlocked without a second call ever seeing them. So the first
	// holder of a lock only sets thin and mode, and leaves value idle, which saves two atomic
	// operations. The next call for the key inflates the entry: it moves the hold into value.
	thin bool
	mode hook.Mode
}

// A shard is a hash table with chaining. A Go map would not do: it would allocate under the
// queue lock, it never shrinks, and the race detector always sees its accesses.
//
// A resize is incremental, so that no call holds the queue lock for long. It swaps in a new
// array of buckets, and each later addition or removal moves a few buckets of the old array.
// There is only one old array, so a resize must end before the next begins.
type shard[K comparable, V any] struct {
	init      func(*V)        // Store.Init; never changes
	queueLock waitq.QueueLock // protects the rest

	count      int            // of the entries in buckets and old
	buckets    []*entry[K, V] // its length is a power of two
	old        []*entry[K, V] // the previous buckets during a resize, and otherwise nil
	moved      int            // the buckets of old before this one have been emptied
	allocating bool           // a goroutine has unlocked the shard to allocate the next buckets

	spare  *entry[K, V] // a list of entries to reuse
	spares int          // the length of that list
	_      cpu.CacheLinePad
}

const (
	fewestBuckets = 8
	// bucketsPerStep is how many buckets a resize moves, or a cursor lists, while it holds the
	// queue lock once. It is enough to end a resize well before the next is due.
	bucketsPerStep = 16
	// A shard keeps up to fewestSpares spare entries, and one more for every usedPerSpare in use.
	fewestSpares, usedPerSpare = 8, 4
)

// bucket returns the head of the chain in which an entry with the given hash belongs.
//
//go:norace
func (s *shard[K, V]) bucket(hash uint64) **entry[K, V] {
	if i := int(hash) & (len(s.old) - 1); s.old != nil && i >= s.moved {
		return &s.old[i]
	}
	return &s.buckets[int(hash)&(len(s.buckets)-1)]
}

// findOrAdd returns the entry of a key, and adds one if there is none. The caller must hold the
// queue lock. findOrAdd releases that for a while if it has to allocate.
//
//go:norace
func (s *shard[K, V]) findOrAdd(id *identity[K], hash uint64) (e *entry[K, V], added bool) {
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
			if race.Enabled {
				race.Release(s) // for Table.Keys, which hands the key to another goroutine
			}
			s.count++
			s.continueResize()
			return e, true
		}
		s.allocateSpare() // somebody may add the key meanwhile, so look again
	}
}

// allocateSpare adds a new entry to the spares. It releases the queue lock while it allocates.
//
//go:norace
func (s *shard[K, V]) allocateSpare() {
	s.queueLock.Unlock()
	e := new(entry[K, V])
	if s.init != nil {
		s.init(&e.value)
	}
	s.queueLock.Lock()
	s.pushSpare(e)
}

// remove takes e out of its bucket.
//
//go:norace
func (s *shard[K, V]) remove(e *entry[K, V]) {
	link := s.bucket(e.hash)
	for *link != e {
		link = &(*link).next
	}
	*link, e.next, e.removed = e.next, nil, true
	s.count--
	s.continueResize()
}

// recycle makes a spare of an entry that has been removed, and that nobody uses any more. It
// leaves surplus spares to the garbage collector.
//
//go:norace
func (s *shard[K, V]) recycle(e *entry[K, V]) {
	if e.everPinned {
		// Package backoff knows a lock by its address, so the next key to use this entry would
		// inherit this key's convoy.
		backoff.Forget(&e.value)
	}
	e.id, e.rank, e.everPinned, e.removed, e.thin = identity[K]{}, 0, false, false, false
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

// unlock releases the queue lock. First it starts a resize, if the number of entries calls for one.
//
//go:norace
func (s *shard[K, V]) unlock() {
	for s.resizeDue() {
		size := max(1<<bits.Len(uint(s.count)), fewestBuckets)
		s.allocating = true
		s.queueLock.Unlock()
		buckets := make([]*entry[K, V], size)
		s.queueLock.Lock()
		s.old, s.buckets, s.moved, s.allocating = s.buckets, buckets, 0, false
		s.continueResize()
	}
	s.queueLock.Unlock()
}

// resizeDue reports whether the shard has too many or too few buckets, and no resize has begun.
//
//go:norace
func (s *shard[K, V]) resizeDue() bool {
	size := len(s.buckets)
	return (s.count > size || s.count < size/8 && size > fewestBuckets) && s.old == nil && !s.allocating
}

// continueResize moves a few more buckets if a resize is under way. It is separate from
// moveBuckets so that it inlines.
//
//go:norace
func (s *shard[K, V]) continueResize() {
	if s.old != nil {
		s.moveBuckets()
	}
}

//go:norace
func (s *shard[K, V]) moveBuckets() {
	for end := min(s.moved+bucketsPerStep, len(s.old)); s.moved < end; {
		e := s.old[s.moved]
		s.old[s.moved] = nil
		s.moved++
		for e != nil {
			next, bucket := e.next, s.bucket(e.hash)
			e.next, *bucket = *bucket, e
			e = next
		}
	}
	// An empty shard may see no further change that would end the resize and free the old array.
	if s.moved == len(s.old) || s.count == 0 {
		s.old = nil
	}
}
