//go:build model

package semaphore_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/proberen/proberen/internal/verify/spec"
	"github.com/proberen/proberen/semaphore"
)

// signalState specifies a Counting, a Binary or a FromBinary.
type signalState struct {
	value int
	// merges is set for a Binary. Its waits never take a signal and then give it back, because
	// another signal might have merged with that one meanwhile.
	merges bool
	// oneAtATime is set for a FromBinary, whose waiter can still be cancelled until it has run.
	oneAtATime bool
}

var signalAcquisition = spec.Acquisition[signalState]{
	Arrive: (*signalState).arrive,
	Wait: func(s *signalState, c spec.Call) {
		if s.value > 0 && c.First() && !c.Ended() {
			s.value--
			c.Return(spec.OK)
		}
	},
	GiveBack: func(s *signalState, c spec.Call) bool {
		s.add(c)
		return true
	},
}

func (s *signalState) arrive(c spec.Call) {
	switch {
	case s.value == 0 || s.oneAtATime:
		c.Join()
	case !s.merges:
		s.value--
		c.Grant()
	case !c.Ended():
		s.value--
		c.Return(spec.OK)
	}
}

func (s *signalState) add(c spec.Call) {
	for w := range c.Waiters() {
		switch {
		case s.oneAtATime:
		case c.SeesEnded(w):
			w.Return(spec.Canceled)
		default:
			w.Return(spec.OK)
			return
		}
	}
	if !s.merges || s.value == 0 {
		s.value++
	}
}

func (s *signalState) signal(c spec.Call) {
	s.add(c)
	c.Return(spec.OK)
}

// tryWait specifies TryWait. A FromBinary shuts other waits out before it looks at the value. That
// is modelled as joining the empty queue, which puts the call ahead of later waiters.
func (s *signalState) tryWait(c spec.Call) {
	if s.oneAtATime && c.Queued() == 0 {
		c.Join()
	} else if spec.Try(c, s.value > 0 && (c.Queued() == 0 || c.First())) {
		s.value--
	}
}

func (s *signalState) report(c spec.Call) { c.Return(spec.Value(s.value - c.Queued())) }

type specifiedSignaller interface {
	Wait()
	WaitContext(context.Context) error
	TryWait() bool
	Signal()
}

func signalPrograms(kind signalState, fresh func(value int) specifiedSignaller) func(*spec.Random) spec.Program[signalState] {
	type op = spec.Op[signalState]
	var s specifiedSignaller
	wait := op{Name: "Wait", Rule: signalAcquisition.Rule, Parks: spec.InQueue, Do: spec.Void(func() { s.Wait() })}
	waitContext := op{
		Name: "WaitContext", Rule: signalAcquisition.Rule, Parks: spec.InQueue,
		Do: func(ctx context.Context) spec.Result { return spec.Err(s.WaitContext(ctx)) },
	}
	tryWait := op{Name: "TryWait", Rule: (*signalState).tryWait, Do: func(context.Context) spec.Result { return spec.Bool(s.TryWait()) }}
	signal := op{Name: "Signal", Rule: (*signalState).signal, Do: spec.Void(func() { s.Signal() })}
	if kind.oneAtATime {
		signal.Parks = spec.Anywhere
	}
	look := tryWait
	if _, counting := fresh(0).(*semaphore.Counting); counting {
		look = op{
			Name: "Value", Rule: (*signalState).report,
			Do: func(context.Context) spec.Result { return spec.Value(s.(*semaphore.Counting).Value()) },
		}
	}

	return func(r *spec.Random) spec.Program[signalState] {
		initial := kind
		initial.value = r.IntN(2)
		tasks := spec.Scripts(r, func() op {
			take := spec.Pick(r, wait, wait, tryWait)
			if r.OneIn(2) {
				take = waitContext.With(r)
			}
			return spec.Pick(r, take, take.And(signal))
		})
		for range 1 + r.IntN(4) {
			spec.Scatter(r, tasks, spec.Pick(r, signal, signal, signal, look))
		}
		return spec.Program[signalState]{
			Title:   fmt.Sprint("a semaphore at ", initial.value),
			New:     func() { s = fresh(initial.value) },
			Initial: initial,
			Tasks:   tasks,
			Unblock: spec.Script[signalState]{signal},
			Probes:  []spec.Script[signalState]{{look, tryWait.And(tryWait.And(tryWait)), signal, wait}},
		}
	}
}

func TestCountingSpec(t *testing.T) {
	spec.Check(t, "semaphore", 10_000, signalPrograms(signalState{},
		func(value int) specifiedSignaller { return semaphore.NewCounting(value) }))
}

func TestBinarySpec(t *testing.T) {
	spec.Check(t, "semaphore", 10_000, signalPrograms(signalState{merges: true},
		func(value int) specifiedSignaller { return semaphore.NewBinary(value == 1) }))
}

func TestFromBinarySpec(t *testing.T) {
	spec.Check(t, "semaphore", 8000, signalPrograms(signalState{oneAtATime: true},
		func(value int) specifiedSignaller { return semaphore.NewFromBinary(value) }))
}
