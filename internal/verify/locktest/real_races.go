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

// racesAroundAWait returns data races that the detector would miss if it saw the library's
// internal synchronization. The steps of each are put in order by a bubble's clock or by one of
// the library's atomic words, because the detector takes neither for synchronization.
func racesAroundAWait(fresh func() Wait) map[string]Race {
	w, races := fresh(), make(map[string]Race)
	if w.Try != nil && w.Block != nil {
		races["failed_try"] = func(t *testing.T, x *Racy) { afterAFailedTry(t, x, fresh()) }
	}
	if w.Spins {
		races["earlier_holder"] = func(t *testing.T, x *Racy) { afterReleasingToASpinner(t, x, blocked(fresh)) }
		return races
	}
	for kind, ctx := range map[string]func() (context.Context, context.CancelFunc){
		"uncancellable": func() (context.Context, context.CancelFunc) { return context.Background(), func() {} },
		"cancellable":   func() (context.Context, context.CancelFunc) { return context.WithCancel(context.Background()) },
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
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // so that a pool of waiters would give both the same one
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
