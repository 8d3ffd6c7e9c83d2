//go:build !model

package monitor

import (
	"context"
	"errors"
	"math"
	"os"
	"os/exec"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/sys/race"
	"github.com/proberen/proberen/internal/verify/locktest"
)

// A heldLoad is a function for a SingleFlight that returns only when the test lets it, whether or
// not its context has ended.
type heldLoad struct {
	value   int
	release chan struct{}
	ctx     context.Context // nil until it has been called
}

func newHeldLoad(value int) *heldLoad { return &heldLoad{value: value, release: make(chan struct{})} }

func (l *heldLoad) load(ctx context.Context) (int, error) {
	l.ctx = ctx
	<-l.release
	return l.value, nil
}

// startFlight starts a Do of "key" which, unless it is cancelled, must return the given results.
func startFlight(t *testing.T, g *SingleFlight[string, int], f func(context.Context) (int, error), want int, wantShared bool) *locktest.Call {
	t.Helper()
	return locktest.Start(t, func(ctx context.Context) error {
		got, shared, err := g.Do(ctx, "key", f)
		if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
			want, wantShared = 0, false
		}
		assert.Equal(t, want, got)
		assert.Equal(t, wantShared, shared, "shared")
		return err
	})
}

func TestCallersShareOneFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, tries, began := locktest.Embedded[SingleFlight[string, int]](), 0, time.Now()
		locktest.Together(100, func(int) {
			v, shared, err := g.Do(t.Context(), "key", func(context.Context) (int, error) {
				tries++
				time.Sleep(time.Second)
				return 7, errAttempt
			})
			assert.Equal(t, []any{7, true, errAttempt}, []any{v, shared, err})
		})
		assert.Equal(t, 1, tries)
		assert.Equal(t, time.Second, time.Since(began))
		startFlight(t, g, giving(8, nil), 8, false).Succeeds() // nothing was cached
		assert.Zero(t, g.flights.Len())
	})
}

func TestALoadOutlivesItsCallersDeadlines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g SingleFlight[string, int]
		loads, errs := 0, make([]error, 5)
		locktest.Together(len(errs), func(id int) {
			time.Sleep(time.Duration(id) * 700 * time.Millisecond)
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
			defer cancel()
			_, _, errs[id] = g.Do(ctx, "key", func(ctx context.Context) (int, error) {
				loads++
				time.Sleep(3 * time.Second)
				return 1, ctx.Err()
			})
		})
		assert.Equal(t, 1, loads)
		assert.Equal(t, []error{context.DeadlineExceeded, context.DeadlineExceeded, nil, nil, nil}, errs)
	})
}

func TestTheCallHasTheFirstCallersValuesOnly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type name struct{}
		var g SingleFlight[string, int]
		first, cancel := context.WithTimeout(context.WithValue(t.Context(), name{}, "first"), time.Hour)
		ctx := context.Background()
		_, _, err := g.Do(first, "key", func(given context.Context) (int, error) { ctx = given; return 1, nil })
		require.NoError(t, err)
		cancel()
		assert.Equal(t, "first", ctx.Value(name{}))
		_, hasDeadline := ctx.Deadline()
		assert.False(t, hasDeadline)
		assert.NoError(t, ctx.Err(), "a result that was delivered may still depend on the context")
	})
}

func TestTheLastCallerToLeaveCancelsTheCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g SingleFlight[string, int]
		old, unused, next := newHeldLoad(1), newHeldLoad(2), newHeldLoad(3)
		first, second := startFlight(t, &g, old.load, 0, false), startFlight(t, &g, unused.load, 0, false)
		first.IsCancelled()
		require.NoError(t, old.ctx.Err())
		second.IsCancelled()
		locktest.Exactly(t, context.Canceled, old.ctx.Err())

		// Later callers wait for the cancelled call, and then share the call of the oldest that is left.
		startFlight(t, &g, unused.load, 0, false).Waits().IsCancelled()
		late := startFlight(t, &g, unused.load, 0, false)
		third, fourth := startFlight(t, &g, next.load, 3, true), startFlight(t, &g, unused.load, 3, true)
		require.Nil(t, next.ctx, "two calls overlap")
		late.Cancel()
		close(old.release)
		late.Fails(context.Canceled)
		third.Waits()
		require.NoError(t, next.ctx.Err())
		close(next.release)
		third.Succeeds()
		fourth.Succeeds()
		assert.Nil(t, unused.ctx)
		assert.Zero(t, g.flights.Len())
	})
}

func TestAResultThatOneCallerGetsIsNotShared(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g SingleFlight[string, int]
		l := newHeldLoad(1)
		first, second := startFlight(t, &g, l.load, 0, false), startFlight(t, &g, l.load, 1, false)
		first.IsCancelled()
		close(l.release)
		second.Succeeds()
	})
}

func TestForget(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g SingleFlight[string, int]
		g.Forget("key")
		require.Zero(t, g.flights.Len())

		stale, fresh := newHeldLoad(1), newHeldLoad(2)
		first := startFlight(t, &g, stale.load, 1, false)
		g.Forget("key")
		second := startFlight(t, &g, fresh.load, 2, true)
		require.NotNil(t, fresh.ctx)
		close(stale.release)
		first.Succeeds()
		third := startFlight(t, &g, giving(3, nil), 2, true).Waits() // the old call's end left the new one alone
		close(fresh.release)
		second.Succeeds()
		third.Succeeds()

		stuck := newHeldLoad(4)
		startFlight(t, &g, stuck.load, 0, false).IsCancelled()
		later := startFlight(t, &g, giving(5, nil), 5, false).Waits()
		g.Forget("key")
		later.Succeeds()
		close(stuck.release)
	})
}

func panicInALoad(cause any) { panic(cause) }

func TestAPanicReachesEveryCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g SingleFlight[string, int]
		locktest.Together(3, func(int) {
			defer func() {
				err, _ := recover().(error)
				assert.ErrorIs(t, err, errAttempt)
				assert.ErrorContains(t, err, errAttempt.Error())
				assert.ErrorContains(t, err, "panicInALoad")
			}()
			_, _, _ = g.Do(t.Context(), "key", func(context.Context) (int, error) {
				time.Sleep(time.Second)
				panicInALoad(errAttempt)
				return 0, nil
			})
		})
		startFlight(t, &g, giving(1, nil), 1, false).Succeeds()
	})
}

func TestAPanicWithNoCallerEndsTheProcess(t *testing.T) {
	const childVariable = "PROBEREN_PANIC_CHILD"
	locktest.StartsProcess(t)
	if os.Getenv(childVariable) != "" {
		var g SingleFlight[string, int]
		ctx, cancel := context.WithCancel(t.Context())
		_, _, _ = g.Do(ctx, "key", func(ctx context.Context) (int, error) {
			cancel()
			<-ctx.Done()
			panicInALoad("nobody is waiting")
			return 0, nil
		})
		select {}
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.timeout=1m", "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), childVariable+"=1")
	output, err := child.CombinedOutput()
	require.Error(t, err, "%s", output)
	assert.Contains(t, string(output), "panic: nobody is waiting")
	assert.Contains(t, string(output), "panicInALoad")
}

func TestGoexitInALoadStrandsNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g SingleFlight[string, int]
		exit := func(context.Context) (int, error) { time.Sleep(time.Second); runtime.Goexit(); return 1, nil }
		first, second := startFlight(t, &g, exit, 0, true), startFlight(t, &g, exit, 0, true)
		time.Sleep(time.Second)
		first.Fails(errFlightExited)
		second.Fails(errFlightExited)

		startFlight(t, &g, exit, 0, false).IsCancelled()
		later := startFlight(t, &g, giving(2, nil), 2, false).Waits()
		time.Sleep(time.Second)
		later.Succeeds()
	})
}

func TestSingleFlightMisuse(t *testing.T) {
	var g SingleFlight[any, int]
	locktest.Panics(t, "^monitor: nil function", func() { _, _, _ = g.Do(t.Context(), "key", nil) })
	for _, key := range []any{[]int{}, math.NaN()} {
		locktest.Panics(t, "^monitor: a key ", func() { _, _, _ = g.Do(t.Context(), key, giving(1, nil)) })
		locktest.Panics(t, "^monitor: a key ", func() { g.Forget(key) })
	}
	_, _, err := g.Do(locktest.Ended(), "key", func(context.Context) (int, error) { panic("started") })
	locktest.Exactly(t, context.Canceled, err)
	assert.Zero(t, g.flights.Len())
}

func TestALoadMayUseOtherKeys(t *testing.T) {
	var g SingleFlight[int, int]
	var depth func(ctx context.Context, key int) (int, error)
	depth = func(ctx context.Context, key int) (int, error) {
		n, _, err := g.Do(ctx, key, func(ctx context.Context) (int, error) {
			if key == 0 {
				return g.flights.Len(), nil
			}
			return depth(ctx, key-1)
		})
		return n, err
	}
	n, err := depth(t.Context(), 299)
	require.NoError(t, err)
	assert.Equal(t, 300, n)
}

// The counts are plain memory, so that the race detector checks the ordering of calls too.
func TestCallsForAKeyNeverOverlap(t *testing.T) {
	locktest.AtEachProcs(t, func(t *testing.T) {
		var g SingleFlight[int, *int]
		var inside [3]int
		var running atomic.Int32
		locktest.Storm(t, 6, func(ctx context.Context, w locktest.Worker) error {
			key, nap := w.IntN(len(inside)), time.Duration(w.IntN(4))*time.Microsecond
			got, _, err := g.Do(ctx, key, func(ctx context.Context) (*int, error) {
				inside[key]++
				running.Add(1)
				sleepUnlessDone(ctx, nap)
				assert.Equal(t, 1, inside[key])
				running.Add(-1)
				inside[key]--
				return new(key), ctx.Err()
			})
			assert.True(t, err == nil && *got == key || err == ctx.Err(), "got %v", err) //nolint:errorlint // must be exact
			return err
		})
		assert.Zero(t, running.Load())
		assert.Zero(t, g.flights.Len())
	})
}

func sleepUnlessDone(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

func TestSingleFlightKeepsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g SingleFlight[*[64]byte, *[64]byte]
		key, value := new([64]byte), new([64]byte)
		goneKey, goneValue := weak.Make(key), weak.Make(value)
		_, _, err := g.Do(t.Context(), key, func(context.Context) (*[64]byte, error) { return value, nil })
		require.NoError(t, err)
		synctest.Wait()
		runtime.GC()
		assert.Nil(t, goneKey.Value())
		assert.Nil(t, goneValue.Value())

		locktest.LeavesNoMemory(t, func(ctx context.Context) error {
			_, _, err := g.Do(ctx, nil, func(ctx context.Context) (*[64]byte, error) { <-ctx.Done(); return nil, nil })
			return err
		})
	})
}

func TestSingleFlightInAndOutOfBubbles(t *testing.T) {
	var g SingleFlight[string, int]
	locktest.InAndOutOfBubbles(t, func(nap time.Duration) {
		locktest.Together(3, func(int) {
			_, _, _ = g.Do(context.Background(), "key", func(context.Context) (int, error) { time.Sleep(nap); return 1, nil })
		})
	})
}

func TestSingleFlightHidesNoRace(t *testing.T) {
	if !race.Enabled {
		t.Skip("needs the race detector")
	}
	do := func(g *SingleFlight[string, int], key string, f func()) {
		_, _, _ = g.Do(context.Background(), key, func(context.Context) (int, error) { f(); return 0, nil })
	}
	slowly := func() { time.Sleep(90 * time.Minute) } // so that the second step joins the first's call
	locktest.Races(t, map[string]locktest.Race{
		"a_joiner_and_the_call": func(t *testing.T, x *locktest.Racy) {
			g := new(SingleFlight[string, int])
			locktest.InTurn(t, func() { do(g, "key", func() { slowly(); x.Read() }) }, func() { x.Write(); do(g, "key", slowly) })
		},
		"two_callers": func(t *testing.T, x *locktest.Racy) {
			g := new(SingleFlight[string, int])
			locktest.InTurn(t, func() { do(g, "key", slowly); x.Read() }, func() { x.Write(); do(g, "key", slowly) })
		},
		"a_forgotten_call": func(t *testing.T, x *locktest.Racy) {
			g := new(SingleFlight[string, int])
			locktest.InTurn(t, func() { do(g, "key", func() { x.Write(); slowly() }) }, func() {
				g.Forget("key")
				do(g, "key", func() { x.Read() })
			})
		},
	})
}
