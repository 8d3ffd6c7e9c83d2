//go:build model

package barrier_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/proberen/proberen/barrier"
	"github.com/proberen/proberen/internal/verify/model"
	"github.com/proberen/proberen/internal/verify/spec"
)

// barrierState specifies a Barrier. The queue holds the full rounds, oldest first, and then
// the one that is filling, so a waiter's place gives its round and its order of arrival.
type barrierState struct {
	parties   int
	full      int // how many of the rounds in the queue are full
	actions   int // how many actions have started
	failing   int // which action fails, counting from 1
	hasAction bool
	broken    bool
	acting    bool // the oldest round's action is running
	detached  bool // a Reset has come since that action started
}

var (
	errAction    = errors.New("the action failed")
	brokenResult = spec.Err(barrier.ErrBroken)
	actionResult = spec.Err(errAction)
)

func (s *barrierState) wait(c spec.Call) {
	if c.Stage() == spec.Arriving {
		s.arrive(c)
		return
	}
	switch place := placeInQueue(c); {
	case place >= s.full*s.parties:
		if c.Ended() {
			s.cancel(c)
		}
	case place != s.parties-1: // only the last party of the oldest round goes on, to run the action
	case !s.acting:
		s.acting = true
		s.actions++
	default:
		s.endRound(c, s.actions == s.failing)
	}
}

// placeInQueue returns how many waiters are ahead of c.
func placeInQueue(c spec.Call) (place int) {
	for w := range c.Waiters() {
		if w == c {
			break
		}
		place++
	}
	return place
}

func (s *barrierState) arrive(c spec.Call) {
	switch {
	case c.SeesEnded(c):
		s.cancel(c)
	case s.broken:
		c.Return(brokenResult)
	default:
		if c.Join(); s.filling(c) < s.parties {
			return
		}
		if s.full++; !s.hasAction {
			s.endRound(c, false)
		}
	}
}

// filling returns how many parties have arrived in the round that is not yet full.
func (s *barrierState) filling(c spec.Call) int { return c.Queued() - s.full*s.parties }

func (s *barrierState) cancel(c spec.Call) {
	c.Return(spec.Canceled)
	s.broken = true
	s.failAllBut(c, s.full)
}

// failAllBut fails every waiter behind the given number of rounds.
func (s *barrierState) failAllBut(c spec.Call, rounds int) {
	for w := range c.Waiters() {
		if placeInQueue(w) >= rounds*s.parties {
			w.Return(brokenResult)
		}
	}
	s.full = rounds
}

func (s *barrierState) endRound(c spec.Call, failed bool) {
	if failed && !s.detached {
		s.broken = true
		s.failAllBut(c, 1)
	}
	arrival := 0
	for w := range c.Waiters() {
		switch {
		case arrival >= s.parties:
		case failed:
			w.Return(actionResult)
		default:
			w.Return(spec.Value(arrival))
		}
		arrival++
	}
	s.full--
	s.acting, s.detached = false, false
}

func (s *barrierState) reset(c spec.Call) {
	spared := 0
	if s.acting {
		spared = 1
	}
	s.failAllBut(c, spared)
	s.broken, s.detached = false, s.acting
	c.Return(spec.OK)
}

func waitResult(arrival int, err error) spec.Result {
	switch {
	case err == nil:
		return spec.Value(arrival)
	case arrival != -1:
		return spec.Result(fmt.Sprintf("%d beside %v", arrival, err))
	case !errors.Is(err, barrier.ErrBroken):
		return spec.Err(err)
	case errors.Is(err, errAction):
		return actionResult
	}
	return brokenResult
}

// actionFailing returns an action that fails the n-th time that it is called. It also checks that
// its calls do not overlap.
func actionFailing(n int) func() error {
	running := false
	return func() error {
		model.Assert(!running, "two actions overlap")
		running = true
		model.Step("action")
		running = false
		if n--; n == 0 {
			return errAction
		}
		return nil
	}
}

func barrierPrograms(r *spec.Random) spec.Program[barrierState] {
	type op = spec.Op[barrierState]
	var b *barrier.Barrier
	wait := op{
		Name: "Wait", Rule: (*barrierState).wait, Parks: spec.InQueue,
		Do: func(ctx context.Context) spec.Result { return waitResult(b.Wait(ctx)) },
	}
	reset := op{Name: "Reset", Rule: (*barrierState).reset, Do: spec.Void(func() { b.Reset() })}
	broken := op{
		Name: "Broken", Rule: func(s *barrierState, c spec.Call) { c.Return(spec.Value(s.broken)) },
		Do: func(context.Context) spec.Result { return spec.Value(b.Broken()) },
	}
	waiting := op{
		Name: "Waiting", Rule: func(s *barrierState, c spec.Call) { c.Return(spec.Value(s.filling(c))) },
		Do: func(context.Context) spec.Result { return spec.Value(b.Waiting()) },
	}

	initial := barrierState{parties: spec.Pick(r, 1, 2, 2, 2, 3, 3, 4), hasAction: r.OneIn(2), failing: r.IntN(4)}
	tasks := spec.Scripts(r, func() op {
		if r.OneIn(4) {
			return wait.With(r)
		}
		return wait
	})
	for range r.IntN(4) {
		spec.Scatter(r, tasks, spec.Pick(r, reset, reset, broken, waiting))
	}
	p := spec.Program[barrierState]{
		Title: fmt.Sprintf("a Barrier with %+v", initial),
		New: func() {
			b = barrier.New(initial.parties)
			if initial.hasAction {
				b = barrier.New(initial.parties, barrier.WithAction(actionFailing(initial.failing)))
			}
		},
		Initial: initial,
		Tasks:   tasks,
		Unblock: spec.Script[barrierState]{waiting, reset},
		Restore: spec.Script[barrierState]{broken, reset},
	}
	for range initial.parties {
		p.Probes = append(p.Probes, spec.Script[barrierState]{wait})
	}
	return p
}

func TestBarrierSpec(t *testing.T) { spec.Check(t, "barrier", 15_000, barrierPrograms) }
