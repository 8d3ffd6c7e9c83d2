package blame

import (
	"time"

	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
)

// A record is kept for each lock that has waiters.
//
// It outlasts the last of them if that gave up, because the holder has yet to be charged.
// That holder may never release, so a bucket keeps only one such record, and a delay that has
// to be settled sooner goes to the stack that gave up.
type record struct {
	interval

	lock    uintptr
	next    *record
	waiters int
	quitter *Sample // the stack of the last waiter, if the record has outlasted it
}

type bucket struct {
	guard waitq.QueueLock // protects first and its records
	first *record
	// How many records there are, and how many of them are in a sampled interval.
	records, sampled machine.Hint
}

var (
	buckets [4093]bucket
	spare   machine.Pool[record]
	// charged is the delay in all samples, in nanoseconds.
	charged atomic.Uint64
)

func bucketOf(lock uintptr) *bucket { return &buckets[lock%uintptr(len(buckets))] }

// lock takes the guard, and returns the record of a lock or nil.
//
//go:norace
func (b *bucket) lock(lock uintptr) *record {
	b.guard.Lock()
	r := b.first
	for r != nil && r.lock != lock {
		r = r.next
	}
	return r
}

//go:norace
func (b *bucket) lockOrAdd(lock uintptr) *record {
	if r := b.lock(lock); r != nil {
		return r
	}
	b.guard.Unlock()
	fresh := spare.Get()
	if r := b.lock(lock); r != nil {
		return r
	}
	*fresh = record{lock: lock, next: b.first}
	b.first = fresh
	b.records.Store(b.records.Load() + 1)
	return fresh
}

//go:norace
func (b *bucket) open(r *record, weight int64, opener *Sample) {
	if change := min(weight, 1) - min(r.weight, 1); change != 0 {
		b.sampled.Store(b.sampled.Load() + uint32(change))
	}
	r.open(weight, opener)
}

// dropAndUnlock charges what is left in r to s, unless that is nil, and forgets r.
//
//go:norace
func (b *bucket) dropAndUnlock(r *record, s *Sample) {
	if s != nil {
		r.chargeTo(s)
	}
	b.open(r, 0, nil)
	link := &b.first
	for *link != r {
		link = &(*link).next
	}
	*link, r.next = r.next, nil
	b.records.Store(b.records.Load() - 1)
	b.guard.Unlock()
	spare.Put(r)
}

// keepAndUnlock keeps r, whose last waiter had the given stack, for the next release.
//
//go:norace
func (b *bucket) keepAndUnlock(r *record, quitter *Sample) {
	r.quitter = nil
	older := b.kept()
	r.quitter = quitter
	b.settleAndUnlock(older)
}

// kept returns the record that has no waiters, or nil.
//
//go:norace
func (b *bucket) kept() *record {
	r := b.first
	for r != nil && (r.waiters > 0 || r.quitter == nil) {
		r = r.next
	}
	return r
}

//go:norace
func (b *bucket) settleAndUnlock(kept *record) {
	if kept == nil {
		b.guard.Unlock()
	} else {
		b.dropAndUnlock(kept, kept.quitter)
	}
}

// Settle charges the waits that were given up, and whose holders have yet to release, to the
// stacks that gave up.
func Settle() {
	for i := range buckets {
		if b := &buckets[i]; b.records.Load() != 0 {
			b.guard.Lock()
			b.settleAndUnlock(b.kept())
		}
	}
}

// Total returns the delay of all samples, and what Settle would add. It never falls.
//
//go:norace
func Total() time.Duration {
	total := charged.Load() // first, so that a delay which is charged meanwhile counts at most once
	for i := range buckets {
		if b := &buckets[i]; b.records.Load() != 0 {
			b.guard.Lock()
			if r := b.kept(); r != nil && r.quitter.counts() {
				total += uint64(r.delay)
			}
			b.guard.Unlock()
		}
	}
	for most := reported.Load(); total > most && !reported.CompareAndSwap(most, total); {
		most = reported.Load()
	}
	return time.Duration(reported.Load())
}

var reported atomic.Uint64
