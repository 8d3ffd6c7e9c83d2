//go:build model

package semaphore

import (
	"context"
	"testing"

	"github.com/proberen/proberen/internal/verify/model"
)

// amongOthers runs call while another task loops over other, and fails the schedule unless call
// returns soon. Under model.CheckAlternating the state changes between any two of call's steps,
// so a call that retried its compare-and-swap would never return.
func amongOthers(other, call func()) {
	const mostRounds = 100
	done := false
	model.Go("other", func() {
		for n := 0; !done; n++ {
			model.Assert(n < mostRounds, "the call is still trying")
			other()
		}
	})
	call()
	done = true
}

func TestWeightedStepsAreBounded(t *testing.T) {
	for name, call := range map[string]func(*Weighted){
		"Acquire":    func(s *Weighted) { model.Assert(s.Acquire(context.Background(), 1) == nil, "Acquire failed") },
		"TryAcquire": func(s *Weighted) { model.Assert(s.TryAcquire(1), "TryAcquire failed although there was room") },
		"Release":    func(s *Weighted) { s.Release(1) },
	} {
		t.Run(name, func(t *testing.T) {
			model.CheckAlternating(t, func() {
				s := NewWeighted(1000)
				s.TryAcquire(1)
				amongOthers(func() { s.TryAcquire(1) }, func() { call(s) })
			})
		})
	}
}

func TestCountingStepsAreBounded(t *testing.T) {
	for name, call := range map[string]func(*Counting){
		"Wait":    (*Counting).Wait,
		"TryWait": func(s *Counting) { model.Assert(s.TryWait(), "TryWait failed although there was a permit") },
		"Signal":  (*Counting).Signal,
	} {
		t.Run(name, func(t *testing.T) {
			model.CheckAlternating(t, func() {
				s := NewCounting(1)
				amongOthers(s.Signal, func() { call(s) })
			})
		})
	}
}
