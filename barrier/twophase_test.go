//go:build !model

package barrier

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestTwoPhaseGathersTwice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := NewTwoPhase(2)
		for range 2 {
			for _, c := range []struct {
				half, wrong func(context.Context) error
				message     string
			}{
				{b.Enter, b.Leave, "^barrier: Leave before all parties have entered"},
				{b.Leave, b.Enter, "^barrier: Enter before all parties have left"},
			} {
				first := locktest.Start(t, c.half).Waits()
				locktest.Panics(t, c.message, func() { _ = c.wrong(t.Context()) })
				require.NoError(t, c.half(t.Context()))
				first.Succeeds()
			}
		}
	})
}

func TestTwoPhaseBreaksPermanently(t *testing.T) {
	for _, entered := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			b := NewTwoPhase(3)
			half := b.Enter
			if entered {
				passes([]*locktest.Call{locktest.Start(t, half), locktest.Start(t, half), locktest.Start(t, half)})
				half = b.Leave
			}
			other := locktest.Start(t, half)
			locktest.Start(t, half).IsCancelled()
			breaks([]*locktest.Call{other, locktest.Start(t, b.Enter), locktest.Start(t, b.Leave)})
		})
	}
}

func TestTwoPhaseBreaksOnAnEndedContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := NewTwoPhase(2)
		other := locktest.Start(t, b.Wait)
		locktest.Exactly(t, context.Canceled, b.Wait(locktest.Ended()))
		other.Fails(ErrBroken)
	})
}
