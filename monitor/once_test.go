//go:build !model

package monitor

import (
	"context"
	"errors"
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/verify/locktest"
)

var errAttempt = errors.New("the attempt failed")

// giving returns a function for Do that returns n and err at once.
func giving(n int, err error) func(context.Context) (int, error) {
	return func(context.Context) (int, error) { return n, err }
}

// startDo starts a Do which, if it succeeds, must return want.
func startDo(t *testing.T, o *Once[int], want int, f func(context.Context) (int, error)) *locktest.Call {
	t.Helper()
	return locktest.Start(t, func(ctx context.Context) error {
		defer func() { _ = recover() }()
		got, err := o.Do(ctx, f)
		if err != nil {
			want = 0
		}
		assert.Equal(t, want, got)
		return err
	})
}

func TestOnceKeepsTheFirstSuccess(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := locktest.Embedded[Once[int]]()
		locktest.Panics(t, "^monitor: nil function", func() { _, _ = o.Do(t.Context(), nil) })
		startDo(t, o, 0, giving(1, errAttempt)).Fails(errAttempt)
		startDo(t, o, 2, giving(2, nil)).Succeeds()
		startDo(t, o, 2, giving(3, errAttempt)).Succeeds()
		n, err := o.Do(locktest.Ended(), giving(4, nil))
		locktest.Exactly(t, context.Canceled, err)
		assert.Zero(t, n)
	})
}

func TestAFailureIsItsCallersAlone(t *testing.T) {
	for name, fail := range map[string]func(context.Context) (int, error){
		"error":  func(ctx context.Context) (int, error) { return 1, ctx.Err() },
		"panic":  func(context.Context) (int, error) { panic("inside") },
		"Goexit": func(context.Context) (int, error) { runtime.Goexit(); return 1, nil },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var o Once[int]
				first := startDo(t, &o, 0, func(ctx context.Context) (int, error) { <-ctx.Done(); return fail(ctx) })
				var calls []*locktest.Call
				for n := 2; n <= 5; n++ {
					calls = append(calls, startDo(t, &o, 4, giving(n, nil)).Waits())
				}
				calls[0].IsCancelled()
				calls[1].Cancel()
				first.Cancel()
				calls[1].Fails(context.Canceled)
				calls[2].Succeeds()
				calls[3].Succeeds()
			})
		})
	}
}

// The counts are plain memory, so that the race detector checks the ordering too.
func TestOneAttemptRunsAtATime(t *testing.T) {
	locktest.AtEachProcs(t, func(t *testing.T) {
		for range locktest.Scale(300) {
			var o Once[*int]
			attempts := 0
			locktest.Together(6, func(int) {
				n, err := o.Do(t.Context(), func(context.Context) (*int, error) {
					runtime.Gosched()
					if attempts++; attempts < 3 {
						return nil, errAttempt
					}
					return &attempts, nil
				})
				assert.True(t, err != nil || *n == 3)
			})
			require.Equal(t, 3, attempts)
		}
	})
}

func TestOnceKeepsNothingOfItsWaiters(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var o Once[int]
		first := startDo(t, &o, 0, func(ctx context.Context) (int, error) { <-ctx.Done(); return 0, ctx.Err() })
		locktest.LeavesNoMemory(t, func(ctx context.Context) error { _, err := o.Do(ctx, giving(1, nil)); return err })
		first.IsCancelled()
		assert.True(t, locktest.IsZero(&o))
	})
}

func TestOnceKeepsClosuresOffTheHeap(t *testing.T) {
	var o Once[int]
	ctx := t.Context()
	locktest.Allocates(t, 0, func() {
		n := 1
		_, _ = o.Do(ctx, func(context.Context) (int, error) { n++; return n, nil })
	})
}

func TestValueNeverWaitsForAnAttempt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var o Once[int]
		expect := func(want int, wantOK bool) {
			got, ok := o.Value()
			assert.Equal(t, []any{want, wantOK}, []any{got, ok})
		}
		expect(0, false)
		attempt := startDo(t, &o, 0, func(ctx context.Context) (int, error) { <-ctx.Done(); return 1, ctx.Err() })
		expect(0, false)
		attempt.IsCancelled()
		expect(0, false)
		startDo(t, &o, 2, giving(2, nil)).Succeeds()
		expect(2, true)
		locktest.Allocates(t, 0, func() { o.Value() })
	})
}

// The value points to plain memory, and only Value orders the two goroutines.
func TestValueFollowsTheAttempt(t *testing.T) {
	var o Once[*int]
	locktest.InTurn(t, func() {
		_, _ = o.Do(context.Background(), func(context.Context) (*int, error) { return new(7), nil })
	}, func() {
		n, ok := o.Value()
		assert.True(t, ok && *n == 7)
	})
}
