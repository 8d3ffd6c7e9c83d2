package semaphore

import (
	"context"

	"github.com/proberen/proberen/internal/engine/acquire"
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/inline"
	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/internal/sys/race"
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
	hook hook.Lock
	// While nobody is queued, the state is the size and the weight held, and a call is one
	// compare-and-swap. Otherwise the slowState has them, and it is unpacked, plus 1 if any
	// weight is held.
	state waitq.State
	slow  slowState // under the guard
	rules rules     // never changes
}

// A packed state is size<<32 | held. Sizes too large for that stay in the slowState.
const (
	maxPacked = 1<<31 - 1
	unpacked  = 1 << 63
)

func packed(state uint64) bool               { return state < unpacked }
func pack(size, held int64) uint64           { return uint64(size)<<32 | uint64(held) }
func unpack(state uint64) (size, held int64) { return int64(state >> 32), int64(uint32(state)) }

func hasRoom(state uint64, n int64) bool {
	size, held := unpack(state)
	return packed(state) && n <= size-held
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
	checkSize(size)
	s := new(Weighted)
	s.init(size, newRules(opts))
	return s
}

//go:norace
func (s *Weighted) init(size int64, r rules) {
	s.lock()
	s.slow.size, s.rules = size, r
	s.unlock()
}

// Acquire takes weight n, waiting until it fits and all earlier waiters are
// served. On error it has taken nothing; the error is ctx.Err(), [ErrClosed],
// [ErrOversize] or [ErrQueueFull]. It panics if n is negative.
func (s *Weighted) Acquire(ctx context.Context, n int64) error {
	return inline.Get(func() error {
		// Here and in Release, joining the conditions compiles to code that is a tenth slower.
		if n < 0 || hook.On || !machine.Consistent(ctx) || ctx.Err() != nil {
			return s.acquireSlow(ctx, n)
		}
		switch state := s.state.Load(); {
		case !hasRoom(state, n), !s.state.CompareAndSwap(state, state+uint64(n)):
			return s.retry(ctx, n, state)
		case ctx.Err() != nil:
			return s.confirm(ctx, n)
		}
		return nil
	})
}

// TryAcquire takes weight n if it fits and nobody is queued, and reports whether
// it did. It fails on a closed semaphore, and panics if n is negative.
func (s *Weighted) TryAcquire(n int64) bool {
	checkWeight(n)
	ok := acquire.Try(s.hook.Whole(), hook.Permit, func() bool { return s.tryAcquire(n) })
	s.hook.Granted(n, ok)
	return ok
}

// Release gives back weight n. It panics if n is negative or more than is held.
func (s *Weighted) Release(n int64) {
	inline.Do(func() {
		if !hook.On && s.give(n) {
			return
		}
		s.releaseSlow(n)
	})
}

// take tries once, if state has room.
func (s *Weighted) take(state uint64, n int64) bool {
	return hasRoom(state, n) && s.state.CompareAndSwap(state, state+uint64(n))
}

func (s *Weighted) give(n int64) bool {
	state := s.state.Load()
	if !packed(state) || uint64(n) > uint64(uint32(state)) {
		return false
	}
	return s.state.CompareAndSwap(state, state-uint64(n))
}

// Do calls f while holding weight n, and releases it even if f panics. It returns
// Acquire's error without calling f, or else f's.
func (s *Weighted) Do(ctx context.Context, n int64, f func() error) error {
	checkFunc(f)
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
	checkSize(size)
	var woken wakeups
	s.beginChange()
	s.slow.resize(size, &s.rules, &woken)
	s.admitAndUnlock(&woken)
	hook.Released()
}

// Close makes every waiting and later Acquire fail with [ErrClosed], for good.
// Holders may still Release. Closing again does nothing.
func (s *Weighted) Close() {
	var woken wakeups
	s.beginChange()
	s.slow.close(&woken)
	s.admitAndUnlock(&woken)
	hook.Released()
}

// beginChange is lock for a change that may serve or refuse an Acquire.
func (s *Weighted) beginChange() {
	s.hook.Releasing(hook.Permit)
	race.Release(&s.slow)
	hook.Blame(s)
	s.lock()
}

// Stats returns the state of the semaphore at one instant.
func (s *Weighted) Stats() Stats {
	s.hook.Trying(hook.Permit)
	stats := s.stats()
	s.hook.Acquired(hook.Permit, true) // the caller may act on the releases that it has seen
	return stats
}

//go:norace
func (s *Weighted) stats() Stats {
	s.lock()
	defer s.unlock()
	return Stats{Size: s.slow.size, Held: s.slow.held, Waiters: s.slow.waiters}
}

// lock takes the guard and brings the slowState up to date.
//
//go:norace
func (s *Weighted) lock() {
	if state := s.state.Lock(); packed(state) {
		s.slow.size, s.slow.held = unpack(state)
	}
}

//go:norace
func (s *Weighted) unlock() {
	if l := &s.slow; l.open() && !l.waiterCancelled && max(l.size, l.held) <= maxPacked {
		s.state.Unlock(pack(l.size, l.held))
	} else {
		s.state.Unlock(unpacked | uint64(min(l.held, 1)))
	}
}

func (s *Weighted) admitAndUnlock(woken *wakeups) {
	s.slow.admit(woken)
	s.unlock()
	woken.Wake()
}

func checkFunc(f func() error) {
	if f == nil {
		panic("semaphore: nil function")
	}
}

func checkSize(size int64) {
	if size < 0 {
		panic("semaphore: negative size")
	}
}

func checkWeight(n int64) {
	if n < 0 {
		panic("semaphore: negative weight")
	}
}
