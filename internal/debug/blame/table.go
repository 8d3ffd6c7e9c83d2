package blame

import (
	"time"

	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
)

// A bucket is one list in the hash table that leads from a lock's address to its record.
type bucket struct {
	queueLock waitq.QueueLock // protects first and the records in the list
	first     *record
	// records is the length of the list. It is written under queueLock and read without it,
	// so that a release can skip an empty bucket.
	records machine.Hint
}

var (
	buckets      [4093]bucket // a prime, because addresses are multiples of 8
	spareRecords machine.Pool[record]
)

func bucketOf(lock uintptr) *bucket { return &buckets[lock%uintptr(len(buckets))] }

// lock locks b, and returns the record of the given lock, or nil if it has none.
//
//go:norace
func (b *bucket) lock(lock uintptr) *record {
	b.queueLock.Lock()
	r := b.first
	for r != nil && r.lock != lock {
		r = r.next
	}
	return r
}

// lockOrAdd is like lock, but adds a record if there is none.
//
//go:norace
func (b *bucket) lockOrAdd(lock uintptr) *record {
	if r := b.lock(lock); r != nil {
		return r
	}
	b.queueLock.Unlock() // nothing may allocate under a spin lock
	fresh := spareRecords.Get()
	if r := b.lock(lock); r != nil {
		return r
	}
	*fresh = record{lock: lock, next: b.first}
	b.first = fresh
	b.records.Store(b.records.Load() + 1)
	return fresh
}

// dropAndUnlock charges s for what is pending in r, multiplied by weight. It then removes r
// and unlocks b. If s is nil, nobody is charged.
//
//go:norace
func (b *bucket) dropAndUnlock(r *record, s *Sample, weight int64) {
	s.add(r.pending.times(weight))
	link := &b.first
	for *link != r {
		link = &(*link).next
	}
	*link, r.next = r.next, nil
	b.records.Store(b.records.Load() - 1)
	b.queueLock.Unlock()
	spareRecords.Put(r)
}

// keepAndUnlock keeps r, which has no waiters left, until the lock's next release. It takes
// the place of the record that b kept before. cancelled is the stack of r's last waiter.
//
//go:norace
func (b *bucket) keepAndUnlock(r *record, cancelled *Sample) {
	r.cancelled = nil // so that kept does not find r itself
	older := b.kept()
	r.cancelled = cancelled
	b.flushAndUnlock(older)
}

// kept returns the record that b keeps although it has no waiters, or nil. b must be locked.
//
//go:norace
func (b *bucket) kept() *record {
	r := b.first
	for r != nil && (r.waiters > 0 || r.cancelled == nil) {
		r = r.next
	}
	return r
}

// flushAndUnlock charges a kept record to its cancelled waiter, removes it, and unlocks b.
// kept may be nil.
//
//go:norace
func (b *bucket) flushAndUnlock(kept *record) {
	if kept == nil {
		b.queueLock.Unlock()
	} else {
		b.dropAndUnlock(kept, kept.cancelled, 1)
	}
}

// flushKept charges every kept record to its cancelled waiter. Without that, a profile would
// show nothing of a holder that never releases.
func flushKept() {
	for i := range buckets {
		if b := &buckets[i]; b.records.Load() != 0 {
			b.queueLock.Lock()
			b.flushAndUnlock(b.kept())
		}
	}
}

// largestTotal is the largest value that Total has returned, in nanoseconds.
var largestTotal atomic.Uint64

// Total returns the total delay that a profile would show now: that of all samples, and that
// of the kept records. It never decreases.
//
//go:norace
func Total() time.Duration {
	// The samples are read first, so a delay that moves from a record to a sample meanwhile is
	// never counted twice. It may be missed, which is why the largest total is remembered.
	total := chargedDelay.Load()
	for i := range buckets {
		if b := &buckets[i]; b.records.Load() != 0 {
			b.queueLock.Lock()
			if r := b.kept(); r != nil {
				total += uint64(r.pending.Delay)
			}
			b.queueLock.Unlock()
		}
	}
	for largest := largestTotal.Load(); total > largest && !largestTotal.CompareAndSwap(largest, total); {
		largest = largestTotal.Load()
	}
	return time.Duration(largestTotal.Load())
}
