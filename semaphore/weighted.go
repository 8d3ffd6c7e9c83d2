package semaphore

import (
	"context"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/inline"
	"github.com/proberen/proberen/internal/waitq"
)

// Weighted bounds the use of a resource: the weights held never grow past its
// size. Waiters are served first come, first served, so a large request is not
// starved by small ones, which wait behind it. A cancelled waiter takes nothing,
// and lets through those that it alone was holding back.
//
// It replaces golang.org/x/sync/semaphore by a change of import path. Pick
// [Counting] for signalling, where a release needs no earlier acquire.
//
// The zero value has size 0.
type Weighted struct {
	// While nobody is queued, the word holds the size and the weight held, and a
	// call is one compare-and-swap. Otherwise it is frozen, and the ledger has
	// them. It freezes and thaws only under the guard.
	word    atomic.Uint64
	transit waitq.Transit
	luck    backoff.Luck
	guard   waitq.Guard
	ledger  ledger // under guard
	rules   rules  // never changes
}

// A thawed word is size<<32 | held. Sizes too large for that stay frozen.
const (
	maxPacked = 1<<32 - 2
	frozen    = 1<<64 - 1
)

func pack(size, held int64) uint64       { return uint64(size)<<32 | uint64(held) }
func unpack(w uint64) (size, held int64) { return int64(w >> 32), int64(uint32(w)) }

func hasRoom(word uint64, n int64) bool {
	size, held := unpack(word)
	return word != frozen && n <= size-held
}

// Stats is a snapshot of a [Weighted].
type Stats struct {
	// Held exceeds Size while a Resize to less is still draining.
	Size, Held int64
	// Waiters includes requests above the size.
	Waiters int
}

// NewWeighted returns a semaphore of the given size. It panics if size is
// negative.
func NewWeighted(size int64, opts ...Option) *Weighted {
	s := new(Weighted)
	for _, opt := range opts {
		if opt == nil {
			panic("semaphore: nil Option")
		}
		opt(&s.rules)
	}
	s.Resize(size)
	return s
}

// Acquire takes weight n, waiting until it fits and all earlier waiters are
// served. On error it has taken nothing; the error is ctx.Err(), [ErrClosed],
// [ErrOversize] or [ErrQueueFull]. It panics if n is negative.
func (s *Weighted) Acquire(ctx context.Context, n int64) error {
	return inline.Get(func() error {
		checkWeight(n)
		if err := ctx.Err(); err != nil {
			return err
		}
		if word := s.word.Load(); !hasRoom(word, n) || !s.word.CompareAndSwap(word, word+uint64(n)) {
			if !s.retry(word, n) {
				return s.acquireSlow(ctx, n)
			}
		}
		// The context may have ended just before the release that made room.
		err := ctx.Err()
		if err != nil {
			s.Release(n)
		}
		return err
	})
}

// retry follows a failed attempt on word, and tries again for as long as that is
// better than queueing.
func (s *Weighted) retry(word uint64, n int64) (taken bool) {
	lobby := backoff.Lobby{Luck: &s.luck}
	for {
		if size, _ := unpack(word); hasRoom(word, n) {
			backoff.Collided()
		} else if s.rules.limitWaiters || n > size || !lobby.Stay(s.transit.Any(), word == frozen) {
			return false
		}
		if word = s.word.Load(); hasRoom(word, n) && s.word.CompareAndSwap(word, word+uint64(n)) {
			return true
		}
	}
}

func (s *Weighted) acquireSlow(ctx context.Context, n int64) error {
	done := ctx.Done()
	s.lock()
	if atomic.Closed(done) {
		s.unlock()
		return ctx.Err()
	}
	if decided, err := s.ledger.decide(n, &s.rules); decided {
		s.unlock()
		return err
	}
	w := requests.Get(done)
	defer requests.Put(w)
	s.ledger.enqueue(w, n)
	s.thaw()
	err := w.Wait(ctx, &s.guard, func() {
		s.freeze()
		s.ledger.remove(w)
		s.admitAndUnlock(new(wakeups))
	})
	if err == nil {
		s.transit.Arrive()
	}
	return err
}

// TryAcquire takes weight n if it fits and nobody is queued, and reports whether
// it did. It fails on a closed semaphore, and panics if n is negative.
func (s *Weighted) TryAcquire(n int64) bool {
	checkWeight(n)
	for word := s.word.Load(); word != frozen; word = s.word.Load() {
		if !hasRoom(word, n) {
			return false
		}
		if s.word.CompareAndSwap(word, word+uint64(n)) {
			return true
		}
		backoff.Collided()
	}
	s.lock()
	taken := s.ledger.take(n)
	s.unlock()
	return taken
}

// Release gives back weight n. It panics if n is negative or more than is held.
func (s *Weighted) Release(n int64) {
	inline.Do(func() {
		checkWeight(n)
		for word := s.word.Load(); word != frozen; word = s.word.Load() {
			if _, held := unpack(word); n > held {
				panic(overReleaseMessage)
			}
			if s.word.CompareAndSwap(word, word-uint64(n)) {
				return
			}
			backoff.Collided()
		}
		s.releaseSlow(n)
	})
}

func (s *Weighted) releaseSlow(n int64) {
	s.lock()
	if n > s.ledger.held {
		s.unlock()
		panic(overReleaseMessage)
	}
	s.ledger.held -= n
	s.admitAndUnlock(new(wakeups))
}

// Do calls f while holding weight n, and releases it even if f panics. It returns
// Acquire's error without calling f, or else f's.
func (s *Weighted) Do(ctx context.Context, n int64, f func() error) error {
	if f == nil {
		panic("semaphore: nil function")
	}
	if err := s.Acquire(ctx, n); err != nil {
		return err
	}
	defer s.Release(n)
	return f()
}

// Resize sets the size. Growing admits waiters, in their order of arrival.
// Shrinking revokes nothing: nobody is admitted until what is held fits again. It
// takes time in proportion to the waiters, and panics if size is negative.
func (s *Weighted) Resize(size int64) {
	if size < 0 {
		panic("semaphore: negative size")
	}
	var woken wakeups
	s.lock()
	s.ledger.resize(size, &s.rules, &woken)
	s.admitAndUnlock(&woken)
}

// Close makes every waiting and later Acquire fail with [ErrClosed], for good.
// Holders may still Release. Closing again does nothing.
func (s *Weighted) Close() {
	var woken wakeups
	s.lock()
	s.ledger.close(&woken)
	s.admitAndUnlock(&woken)
}

// Stats returns the state of the semaphore at one instant.
func (s *Weighted) Stats() Stats {
	s.guard.Lock()
	defer s.guard.Unlock()
	stats := Stats{Size: s.ledger.size, Held: s.ledger.held, Waiters: s.ledger.waiters}
	if word := s.word.Load(); word != frozen {
		stats.Size, stats.Held = unpack(word)
	}
	return stats
}

// lock takes the guard and brings the ledger up to date.
func (s *Weighted) lock() {
	s.guard.Lock()
	s.freeze()
}

func (s *Weighted) unlock() {
	s.thaw()
	s.guard.Unlock()
}

func (s *Weighted) admitAndUnlock(woken *wakeups) {
	s.transit.Depart(s.ledger.admit(woken))
	s.unlock()
	woken.Wake()
}

func (s *Weighted) freeze() {
	if s.word.Load() != frozen {
		s.ledger.size, s.ledger.held = unpack(s.word.Swap(frozen))
	}
}

func (s *Weighted) thaw() {
	if l := &s.ledger; l.open() && max(l.size, l.held) <= maxPacked {
		s.word.Store(pack(l.size, l.held))
	}
}

const overReleaseMessage = "semaphore: released more than held"

func checkWeight(n int64) {
	if n < 0 {
		panic("semaphore: negative weight")
	}
}
