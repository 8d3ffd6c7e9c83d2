//go:build !model

package locktest

import (
	"context"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

// racesBeside returns races that an ordering of the library's own would hide. Their steps
// are put in order by a bubble's clock, or by a word of the library's, neither of which the
// detector takes for synchronization.
func racesBeside(fresh func() Wait) map[string]Race {
	w, races := fresh(), make(map[string]Race)
	if w.Try != nil && w.Block != nil {
		races["failed_try"] = func(t *testing.T, x *Racy) { afterAFailedTry(t, x, fresh()) }
	}
	if w.Spins {
		races["earlier_holder"] = func(t *testing.T, x *Racy) { afterReleasingToASpinner(t, x, blocked(fresh)) }
		return races
	}
	for kind, ctx := range map[string]func() (context.Context, context.CancelFunc){
		"plain":       func() (context.Context, context.CancelFunc) { return context.Background(), func() {} },
		"cancellable": func() (context.Context, context.CancelFunc) { return context.WithCancel(context.Background()) },
	} {
		call := func(t *testing.T, w Wait) {
			ctx, cancel := ctx()
			defer cancel()
			assert.NoError(t, w.Call(ctx))
		}
		if !w.Meets {
			races["earlier_holder_"+kind] = func(t *testing.T, x *Racy) {
				w := blocked(fresh)
				InTurn(t, func() { x.Write(); call(t, w) }, func() { w.Release(); x.Read() })
			}
		}
		races["unrelated_waits_"+kind] = func(t *testing.T, x *Racy) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // so that both would draw on the same pool
			a, b := blocked(fresh), blocked(fresh)
			InTurn(t, func() { x.Write(); call(t, a) }, a.Release, func() { call(t, b); x.Read() }, b.Release)
		}
	}
	return races
}

// InTurn starts each step, on a goroutine of its own, once the one before has returned or
// parked. As far as the race detector can tell they all run at once.
func InTurn(t *testing.T, steps ...func()) {
	t.Helper()
	synctest.Test(t, func(*testing.T) {
		Together(len(steps), func(id int) {
			time.Sleep(time.Duration(1+id) * time.Hour)
			steps[id]()
			time.Sleep(time.Duration(len(steps)) * time.Hour)
		})
	})
}

func afterAFailedTry(t *testing.T, x *Racy, w Wait) {
	t.Helper()
	InTurn(t, func() { x.Write(); w.Block() }, func() { assert.False(t, w.Try()); x.Read() })
}

func afterReleasingToASpinner(t *testing.T, x *Racy, w Wait) {
	t.Helper()
	call := startSpinning(t, func(ctx context.Context) error { x.Write(); return w.Call(ctx) })
	w.Release()
	x.Read()
	call.Succeeds()
}
