//go:build model

package semaphore

import (
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

func TestEverySignalCounts(t *testing.T) {
	forEach(t, countingKind, func(t *testing.T, at func(int) signaller) {
		model.Check(t, 2, func() {
			s, signals, through := at(0), 0, 0
			for _, name := range []string{"A", "B"} {
				model.Go(name, func() {
					s.Wait()
					through++
					model.Assert(through <= signals, "a wait got through with no signal")
				})
			}
			model.Go("C", func() { signals++; s.Signal() })
			signals += 2
			s.Signal()
			s.Signal()
			model.Join()
			model.Assert(s.idleAt(1), "a signal was lost or doubled")
		})
	})
}

func TestCancelledWaitConsumesNoSignal(t *testing.T) {
	forEach(t, everyKind, func(t *testing.T, at func(int) signaller) {
		model.Check(t, 3, func() {
			s, ctx, left := at(0), model.Doomed(), 1
			model.Go("A", func() {
				if locktest.Served(ctx, s.WaitContext(ctx)) {
					left--
				}
			})
			s.Signal()
			model.Join()
			model.Assert(s.idleAt(left), "a signal was lost or doubled")
		})
	})
}

// Signals to a Binary that is at 1 merge. So two signals and one successful wait must leave it at
// 0, whatever a cancelled wait does meanwhile.
func TestFailedWaitDoesNotKeepSignalsFromMerging(t *testing.T) {
	model.Check(t, 3, func() {
		s, ctx, served := NewBinary(true), model.Doomed(), false
		model.Go("A", func() { served = locktest.Served(ctx, s.WaitContext(ctx)) })
		s.Signal()
		s.Signal()
		took := s.TryWait()
		model.Join()
		model.Assert(served || !took || s.idleAt(0), "a signal outlived one that it should have merged with")
		model.Assert(s.idleAt(0) || s.idleAt(1), "the value is neither 0 nor 1")
	})
}

func TestTwoSignalsServeTwoParkedBinaryWaiters(t *testing.T) {
	model.Check(t, 2, func() {
		s := NewBinary(false)
		model.Await(model.Go("A", s.Wait).Waited)
		model.Await(model.Go("B", s.Wait).Waited)
		model.Go("C", s.Signal)
		s.Signal()
		model.Join()
		model.Assert(s.idleAt(0), "a signal was doubled")
	})
}
