package semaphore

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/internal/sys/race"
)

// The slow paths of a Weighted, by which weight is taken, awaited and given back.

func (s *Weighted) acquireSlow(ctx context.Context, n int64) error {
	checkWeight(n)
	s.hook.Acquiring(hook.Permit)
	err := s.acquire(ctx, n)
	s.hook.Acquired(hook.Permit, err == nil)
	s.hook.Granted(n, err == nil)
	return err
}

// acquire is no acquire.Take, because a waiter keeps what it is granted: its context was
// looked at under the guard.
func (s *Weighted) acquire(ctx context.Context, n int64) error {
	if err := machine.Err(ctx); err != nil {
		return err
	}
	if state := s.state.Load(); !s.take(state, n) {
		return s.retry(ctx, n, state)
	}
	return s.confirm(ctx, n)
}

// retry follows a failed attempt on state.
func (s *Weighted) retry(ctx context.Context, n int64, state uint64) error {
	try := func() backoff.Pace {
		state := s.state.Load()
		if s.take(state, n) {
			return backoff.Won
		}
		return s.paceAfter(state, n)
	}
	if backoff.Of(s).Spin(s.paceAfter(state, n), try) {
		return s.confirm(ctx, n)
	}
	return s.wait(ctx, n)
}

// confirm gives n back if the context has ended, as it may have just before the release that
// made room.
func (s *Weighted) confirm(ctx context.Context, n int64) error {
	err := machine.Err(ctx)
	if err != nil {
		s.release(n)
	}
	return err
}

// paceAfter returns what to do about a failed attempt on state.
//
//go:norace
func (s *Weighted) paceAfter(state uint64, n int64) backoff.Pace {
	switch size, _ := unpack(state); {
	case hasRoom(state, n):
		return backoff.LostRace
	case !packed(state) || n > size || s.rules.limitWaiters:
		return backoff.Park
	}
	return backoff.Contend
}

func (s *Weighted) wait(ctx context.Context, n int64) error {
	w := requests.Get(ctx)
	defer requests.Put(w)
	s.lock()
	if w.Cancelled() {
		s.unlock()
		return machine.EndedErr(ctx)
	}
	decided, err := s.slow.decide(n, &s.rules)
	if !decided {
		s.slow.enqueue(w, n)
	}
	s.unlock()
	if !decided {
		wait := hook.Waiting(s, hook.KindSemaphore)
		if err = w.Wait(ctx, func() bool { return s.cancelWait(w) }); err == nil {
			backoff.Of(s).ResumedInBatch(w.Follower())
		}
		wait.End(err == nil)
	}
	if err == ErrClosed || err == ErrOversize { //nolint:errorlint // never wrapped
		race.Acquire(&s.slow) // the caller has learnt of a Close or a Resize
	}
	return err
}

//go:norace
func (s *Weighted) cancelWait(w *waiter) bool {
	s.lock()
	cancelled := !w.Claimed()
	if cancelled {
		s.slow.remove(w)
		s.slow.waiterCancelled = s.slow.held > 0
	}
	s.admitAndUnlock(new(wakeups))
	return cancelled
}

func (s *Weighted) tryAcquire(n int64) bool {
	for range backoff.MaxAttempts {
		state := s.state.Load()
		if !packed(state) {
			break
		}
		if taken := s.take(state, n); taken || !hasRoom(state, n) {
			return taken
		}
	}
	s.lock()
	defer s.unlock()
	return s.slow.take(n)
}

func (s *Weighted) releaseSlow(n int64) {
	checkWeight(n)
	s.hook.Releasing(hook.Permit)
	s.hook.Returning(n)
	backoff.YieldAfterUnlock(s, s.release(n))
	hook.Released()
}

//go:norace
func (s *Weighted) release(n int64) (to backoff.HandOff) {
	for range backoff.MaxAttempts {
		state := s.state.Load()
		if _, held := unpack(state); !packed(state) || n > held {
			break
		}
		if s.state.CompareAndSwap(state, state-uint64(n)) {
			return backoff.ToNobody
		}
	}
	hook.Blame(s)
	s.lock()
	if n > s.slow.held {
		s.unlock()
		panic("semaphore: released more than held")
	}
	s.slow.held -= n
	s.slow.waiterCancelled = false
	var woken wakeups
	if s.slow.admit(&woken) {
		if to = backoff.ToSleeper; s.slow.fitting.Empty() {
			to = backoff.ToLastSleeper
		}
	}
	s.unlock()
	woken.Wake()
	return to
}
