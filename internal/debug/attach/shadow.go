package attach

import (
	"sync"
	"unsafe"

	"github.com/proberen/proberen/internal/sys/race"
)

// Package synctest does not count a wait for a sync.Mutex as durable, since the holder might be
// outside the bubble. The scheduler, which stops goroutines while they hold locks, would then
// wait for ever for the bubble to settle.
//
// So in a bubble, a goroutine first takes the lock's shadow, which only that bubble's goroutines
// compete for, and a wait for it is durable. Having the shadow, it finds the real lock free,
// unless the holder is outside the bubble; and that wait is rightly not durable.

// A shadow stands for one sync.Mutex or sync.RWMutex in one bubble. It follows the rules of
// RWMutex: a writer keeps new readers out while it waits for the old ones, and on unlocking lets
// in every reader that has waited. It exists only while it is held or awaited.
//
// Its fields are protected by shadowsMutex.
type shadow struct {
	lock   unsafe.Pointer
	bubble uint64
	next   *shadow // in its bucket

	readers   int
	writer    bool // a writer holds the shadow, or waits for the readers to leave
	confirmed bool // that writer has the real lock too

	waitingWriters, waitingReaders, draining waiters
}

var (
	shadowsMutex sync.Mutex
	shadows      [1 << 14]*shadow // a hash table by the address of the lock
)

func lockShadows() {
	race.Disable()
	shadowsMutex.Lock()
	race.Enable()
}

func unlockShadows() {
	race.Disable()
	shadowsMutex.Unlock()
	race.Enable()
}

//go:norace
func bucketOf(lock unsafe.Pointer) **shadow {
	const goldenRatio = 0x9E3779B97F4A7C15
	return &shadows[uint64(uintptr(lock))*goldenRatio>>32%uint64(len(shadows))]
}

// shadowOf returns the shadow of a lock in a bubble, which it makes if there is none.
//
//go:norace
func shadowOf(lock unsafe.Pointer, bubble uint64) *shadow {
	bucket := bucketOf(lock)
	for s := *bucket; s != nil; s = s.next {
		if s.lock == lock && s.bubble == bubble {
			return s
		}
	}
	*bucket = &shadow{lock: lock, bubble: bubble, next: *bucket}
	return *bucket
}

// tryShadow takes the shadow if that needs no wait.
//
//go:norace
func tryShadow(lock unsafe.Pointer, bubble uint64, shared bool) bool {
	lockShadows()
	defer unlockShadows()
	switch s := shadowOf(lock, bubble); {
	case s.writer || !shared && s.readers > 0:
		return false
	case shared:
		s.readers++
	default:
		s.writer = true
	}
	return true
}

// takeShadow takes the shadow, and calls woken after each wait.
//
//go:norace
func takeShadow(lock unsafe.Pointer, bubble uint64, shared bool, woken func()) {
	for held := false; !held; {
		lockShadows()
		var queue *waiters
		switch s := shadowOf(lock, bubble); {
		case s.writer && shared:
			queue, held = &s.waitingReaders, true // the writer will count it among the readers
		case s.writer:
			queue = &s.waitingWriters // as with the real lock, a running writer may get in first
		case shared:
			s.readers, held = s.readers+1, true
		default:
			if s.writer, held = true, true; s.readers > 0 {
				queue = &s.draining
			}
		}
		if queue == nil {
			unlockShadows()
			return
		}
		w := queue.push()
		unlockShadows()
		park(&w.semaphore)
		woken()
	}
}

// confirmShadow records that the writer who holds the shadow has got the real lock.
//
//go:norace
func confirmShadow(lock unsafe.Pointer, bubble uint64) {
	lockShadows()
	defer unlockShadows()
	shadowOf(lock, bubble).confirmed = true
}

// releaseShadow goes with a release of the real lock, by a goroutine in the given bubble or, if
// that is 0, in none. Any goroutine may unlock for a writer, but only one writer has the real
// lock. There is no telling for which reader a goroutine unlocks, so it is taken to be one in the
// same bubble. There may be no shadow to release, if the lock was taken outside every bubble.
//
//go:norace
func releaseShadow(lock unsafe.Pointer, bubble uint64, shared bool) {
	bucket := bucketOf(lock)
	if *bucket == nil { // the usual case outside bubbles, which needs no lock
		return
	}
	lockShadows()
	defer unlockShadows()
	for s := *bucket; s != nil; s = s.next {
		if s.lock == lock && (shared && s.bubble == bubble && s.readers > 0 || !shared && s.confirmed) {
			s.release(shared)
			return
		}
	}
}

// abandonShadow undoes tryShadow, when the real lock turns out to be held outside the bubble.
//
//go:norace
func abandonShadow(lock unsafe.Pointer, bubble uint64, shared bool) {
	lockShadows()
	defer unlockShadows()
	shadowOf(lock, bubble).release(shared)
}

// release wakes whoever may go next, and takes s out of the table if nobody needs it.
//
//go:norace
func (s *shadow) release(shared bool) {
	if shared {
		if s.readers--; s.readers == 0 {
			s.draining.wakeFirst()
		}
	} else {
		s.writer, s.confirmed = false, false
		for s.waitingReaders.wakeFirst() {
			s.readers++
		}
		s.waitingWriters.wakeFirst()
	}
	if !s.writer && s.readers == 0 && s.waitingWriters.first == nil {
		link := bucketOf(s.lock)
		for *link != s {
			link = &(*link).next
		}
		*link = s.next
	}
}

// waiters is a queue of parked goroutines.
type waiters struct{ first, last *waiter }

type waiter struct {
	semaphore uint32
	next      *waiter
}

//go:norace
func (q *waiters) push() *waiter {
	w := new(waiter)
	if q.first == nil {
		q.first = w
	} else {
		q.last.next = w
	}
	q.last = w
	return w
}

// wakeFirst reports whether there was a waiter to wake.
//
//go:norace
func (q *waiters) wakeFirst() bool {
	w := q.first
	if w != nil {
		q.first = w.next
		unpark(&w.semaphore)
	}
	return w != nil
}
