//go:build model

package semaphore_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/proberen/proberen/internal/verify/spec"
	"github.com/proberen/proberen/semaphore"
)

// weightedState specifies a Weighted. A call's Arg is its weight, or the new size.
type weightedState struct {
	size, held, maxWaiters int
	closed, rejectOversize bool
}

var weightedAcquisition = spec.Acquisition[weightedState]{
	Arrive:      (*weightedState).arrive,
	AfterCancel: (*weightedState).admit,
	GiveBack:    (*weightedState).giveBack,
}

// admitsNewcomer reports whether a new call may take its weight at once. Waiters above the size do
// not count, because they hold nobody up.
func (s *weightedState) admitsNewcomer(c spec.Call) bool {
	for w := range c.Waiters() {
		if w.Arg() <= s.size {
			return false
		}
	}
	return !s.closed && s.held+c.Arg() <= s.size
}

func (s *weightedState) arrive(c spec.Call) {
	switch {
	case s.admitsNewcomer(c):
		s.held += c.Arg()
		c.Grant()
	case s.closed:
		c.Return(spec.Err(semaphore.ErrClosed))
	case s.rejectOversize && c.Arg() > s.size:
		c.Return(spec.Err(semaphore.ErrOversize))
	case c.Queued() >= s.maxWaiters:
		c.Return(spec.Err(semaphore.ErrQueueFull))
	default:
		c.Join()
	}
}

// admit serves the waiters that fit. That is final: a waiter that has been served can no longer be
// cancelled.
func (s *weightedState) admit(c spec.Call) {
	for w := range c.Waiters() {
		switch fits := s.held+w.Arg() <= s.size; {
		case w.Arg() > s.size:
		case fits && c.SeesEnded(w), !fits && w.Ended() && c.May():
			w.Return(spec.Canceled)
		case fits:
			s.held += w.Arg()
			w.Return(spec.OK)
		default:
			return
		}
	}
}

func (s *weightedState) giveBack(c spec.Call) bool { return s.subtract(c, c.Arg()) }

func (s *weightedState) subtract(c spec.Call, weight int) (held bool) {
	if held = weight <= s.held; held {
		s.held -= weight
		s.admit(c)
	}
	return held
}

func releaseRule(weight int) spec.Rule[weightedState] {
	return func(s *weightedState, c spec.Call) {
		if s.subtract(c, weight) {
			c.Return(spec.OK)
		} else {
			c.Return(spec.Panicked)
		}
	}
}

func (s *weightedState) tryAcquire(c spec.Call) {
	if spec.Try(c, s.admitsNewcomer(c)) {
		s.held += c.Arg()
	}
}

func (s *weightedState) resize(c spec.Call) {
	s.size = c.Arg()
	if s.rejectOversize {
		refuseAbove(c, s.size, semaphore.ErrOversize)
	}
	s.admit(c)
	c.Return(spec.OK)
}

func (s *weightedState) close(c spec.Call) {
	s.closed = true
	refuseAbove(c, -1, semaphore.ErrClosed)
	c.Return(spec.OK)
}

// refuseAbove fails the waiters that want more than weight. They get err, or their context's error
// if that had ended first.
func refuseAbove(c spec.Call, weight int, err error) {
	for w := range c.Waiters() {
		switch {
		case w.Arg() <= weight:
		case c.SeesEnded(w):
			w.Return(spec.Canceled)
		default:
			w.Return(spec.Err(err))
		}
	}
}

func (s *weightedState) stats(c spec.Call) {
	c.Return(spec.Value(semaphore.Stats{Size: int64(s.size), Held: int64(s.held), Waiters: c.Queued()}))
}

// weights is what a Weighted has in common with one key of a Keyed.
type weights interface {
	Acquire(ctx context.Context, n int64) error
	TryAcquire(n int64) bool
	Release(n int64)
	Do(ctx context.Context, n int64, f func() error) error
	Resize(size int64)
	Close()
	Stats() semaphore.Stats
}

func weightedPrograms(r *spec.Random, keyed bool) spec.Program[weightedState] {
	type op = spec.Op[weightedState]
	var s weights
	named := func(method string, n int, o op) op {
		o.Name, o.Arg = fmt.Sprintf("%s(%d)", method, n), n
		return o
	}
	release := func(n int) op {
		return named("Release", n, op{Rule: releaseRule(n), Do: spec.Void(func() { s.Release(int64(n)) })})
	}
	acquire := func(n int) op {
		return named("Acquire", n, op{
			Rule: weightedAcquisition.Rule, Parks: spec.InQueue,
			Do: func(ctx context.Context) spec.Result { return spec.Err(s.Acquire(ctx, int64(n))) },
		}).And(release(n))
	}
	do := func(n int) op {
		return named("Do", n, op{
			Rule: weightedAcquisition.Rule, Exit: releaseRule(n), Parks: spec.InQueue,
			Around: func(ctx context.Context, inside func(spec.Result)) error {
				return s.Do(ctx, int64(n), func() error { inside(spec.OK); return nil })
			},
		})
	}
	tryAcquire := func(n int) op {
		return named("TryAcquire", n, op{
			Rule: (*weightedState).tryAcquire,
			Do:   func(context.Context) spec.Result { return spec.Bool(s.TryAcquire(int64(n))) },
		}).And(release(n))
	}
	resize := func(n int) op {
		return named("Resize", n, op{Rule: (*weightedState).resize, Do: spec.Void(func() { s.Resize(int64(n)) })})
	}
	closeIt := op{Name: "Close", Rule: (*weightedState).close, Do: spec.Void(func() { s.Close() })}
	stats := op{Name: "Stats", Rule: (*weightedState).stats, Do: func(context.Context) spec.Result { return spec.Value(s.Stats()) }}

	initial := weightedState{size: 1 + r.IntN(3), maxWaiters: math.MaxInt, rejectOversize: r.OneIn(4)}
	var options []semaphore.Option
	if initial.rejectOversize {
		options = append(options, semaphore.RejectOversize())
	}
	if r.OneIn(5) {
		initial.maxWaiters = r.IntN(3)
		options = append(options, semaphore.MaxWaiters(initial.maxWaiters))
	}
	tasks := spec.Scripts(r, func() op {
		n := spec.Pick(r, 0, 1, 1, 1, 2, initial.size, initial.size, initial.size, initial.size+1)
		if r.OneIn(2) {
			return spec.Pick(r, acquire, acquire, do)(n).With(r)
		}
		return spec.Pick(r, acquire, acquire, do, tryAcquire)(n)
	})
	title, fresh := "a Weighted", func() weights { return semaphore.NewWeighted(int64(initial.size), options...) }
	changes := r.IntN(4)
	if keyed {
		title, fresh = "a key", func() weights {
			return semaphore.OneKey{Keyed: semaphore.NewKeyed[string](int64(initial.size), options...)}
		}
		changes = 1 // if changes of a Keyed overlap, a key may skip one of them
	}
	for range changes {
		stray := release(1)
		spec.Scatter(r, tasks, spec.Pick(r, resize(r.IntN(5)), resize(r.IntN(3)), stats, stats, closeIt, stray))
	}
	return spec.Program[weightedState]{
		Title:   fmt.Sprintf("%s with %+v", title, initial),
		New:     func() { s = fresh() },
		Initial: initial,
		Tasks:   tasks,
		// A stray release can leave weight held for ever, by making a larger one panic.
		Unblock: spec.Script[weightedState]{resize(12)},
		Probes:  []spec.Script[weightedState]{{stats, resize(12), tryAcquire(1), acquire(2), stats}},
	}
}

func TestWeightedSpec(t *testing.T) {
	spec.Check(t, "semaphore", 25_000, func(r *spec.Random) spec.Program[weightedState] { return weightedPrograms(r, false) })
}

func TestKeyedSpec(t *testing.T) {
	spec.Check(t, "semaphore", 5000, func(r *spec.Random) spec.Program[weightedState] { return weightedPrograms(r, true) })
}
