//go:build !model

package locktest

import (
	"context"
	"reflect"
	"runtime"
	"testing"
	"testing/synctest"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/sys/race"
)

// RunWait tests the waits that fresh makes. It checks that a wait ends when its context's Done
// is closed, that the value may be destroyed as soon as a wait returns, that the release is a
// sequentially consistent atomic operation, that a finished wait keeps nothing alive, and that a
// wait hides no data race from the detector.
func RunWait(t *testing.T, fresh func() Wait) {
	t.Helper()
	t.Run("silent_context", bubble(func(t *testing.T) { silentContext(t, fresh) }))
	t.Run("destroy", func(t *testing.T) { destroyAfterRelease(t, fresh) })
	if fresh().Try != nil && !race.Enabled { // under -race the atomic words are simulated with mutexes
		t.Run("release_then_load", func(t *testing.T) { releaseIsAnAtomicOperation(t, fresh) })
	}
	if !fresh().Spins {
		t.Run("references", bubble(func(t *testing.T) { keepsNoReference(t, fresh) }))
	}
	if race.Enabled {
		t.Run("races", func(t *testing.T) { Races(t, racesAroundAWait(fresh)) })
	}
}

// blocked returns a new wait whose Call will block. It calls Block on another goroutine, because
// the lock checker would report a deadlock if one goroutine called both.
func blocked(fresh func() Wait) Wait {
	w := fresh()
	if w.Block != nil {
		Together(1, func(int) { w.Block() })
	}
	return w
}

// startWaiting starts call, and returns once it is waiting.
func startWaiting(t *testing.T, spins bool, call func(context.Context) error) *Call {
	t.Helper()
	if spins {
		return startSpinning(t, call).Waits()
	}
	return Start(t, call).Waits()
}

// silently returns call with a [Silent] context in place of its own.
func silently(call func(context.Context) error) func(context.Context) error {
	return func(ctx context.Context) error { return call(Silent(ctx)) }
}

func silentContext(t *testing.T, fresh func() Wait) {
	t.Helper()
	w := blocked(fresh)
	startWaiting(t, w.Spins, silently(w.Call)).IsCancelled()

	Exactly(t, context.Canceled, blocked(fresh).Call(Silent(Ended())))

	w = blocked(fresh)
	release := StartUncancellable(t, w.Release)
	Exactly(t, context.Canceled, w.Call(Silent(Ended())))
	release.Succeeds()
}

// destroy zeroes the value. It does not use SetZero, whose write the race detector does not see.
func (m Memory) destroy() { m.value.Set(reflect.New(m.value.Type()).Elem()) }

// destroyAfterRelease has the waiter zero the value while Release may still be running. If
// Release then uses an ordinary field, the race detector reports it. If it writes an atomic
// word, the final check for zero fails.
func destroyAfterRelease(t *testing.T, fresh func() Wait) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		for round := range Scale(400) {
			w, done := blocked(fresh), make(chan error)
			go func() {
				err := w.Call([...]context.Context{context.Background(), t.Context()}[round%2])
				w.Value.destroy()
				done <- err
			}()
			if round%4 < 2 && !w.Spins {
				synctest.Wait()
			}
			w.Release()
			require.NoError(t, <-done)
			require.True(t, w.Value.value.IsZero(), "the value was written after it was destroyed")
		}
	})
}

// keepsNoReference checks that the value and the context can be collected after a wait. It runs
// only one collection, so the waiter is still in its pool, with any reference that it has kept.
//
// It also checks that the value does not point to itself, because such a value is never collected
// if it has a finalizer. For that it keeps a copy of the value alive, as the collector keeps alive
// all that a value with a finalizer points to. It cannot set a real finalizer, because some of the
// values are fields of a larger struct.
func keepsNoReference(t *testing.T, fresh func() Wait) {
	t.Helper()
	for _, served := range []bool{true, false} {
		var value, done weak.Pointer[byte]
		var copied reflect.Value
		func() {
			w := blocked(fresh)
			value = weak.Make((*byte)(w.Value.value.Addr().UnsafePointer()))
			call := Start(t, func(ctx context.Context) error {
				done = weak.Make((*byte)(reflect.ValueOf(ctx.Done()).UnsafePointer()))
				return w.Call(ctx)
			}).Waits()
			if served {
				w.Release()
				call.Succeeds()
				call.Cancel() // or the parent context would keep it alive
			} else {
				call.IsCancelled()
			}
			synctest.Wait()
			if !w.PointsToItself {
				copied = reflect.New(w.Value.value.Type())
				copied.Elem().Set(w.Value.value)
			}
		}()
		runtime.GC()
		runtime.KeepAlive(copied)
		assert.True(t, value.Value() == nil, "the value is kept, or points to itself")
		assert.True(t, done.Value() == nil, "the context's channel is kept")
	}
}
