//go:build !model

package barrier

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// arrive starts a party. If its Wait succeeds, its order of arrival must be want.
func arrive(t *testing.T, b *Barrier, want int) *locktest.Call {
	t.Helper()
	return locktest.Start(t, func(ctx context.Context) error {
		arrival, err := b.Wait(ctx)
		if err != nil {
			want = -1
		}
		assert.Equal(t, want, arrival)
		return err
	})
}

// fill starts every party of a round.
func fill(t *testing.T, b *Barrier) (round []*locktest.Call) {
	t.Helper()
	for arrival := range b.Parties() {
		require.Equal(t, arrival, b.Waiting())
		round = append(round, arrive(t, b, arrival))
	}
	return round
}

// passes requires every call of the round to succeed.
func passes(round []*locktest.Call) {
	for _, call := range round {
		call.Succeeds()
	}
}

// breaks requires every call of the round to fail with ErrBroken.
func breaks(round []*locktest.Call) {
	for _, call := range round {
		call.Fails(ErrBroken)
	}
}

// stalled returns a barrier for two parties, whose action blocks until the test sends it the
// error to return.
func stalled() (b *Barrier, actionResult chan<- error) {
	c := make(chan error)
	return New(2, WithAction(func() error { return <-c })), c
}

func TestRoundsNumberTheirArrivals(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for parties := 1; parties < 5; parties++ {
			b := New(parties)
			passes(fill(t, b))
			passes(fill(t, b))
		}
	})
}

func TestCancellationBreaksUntilReset(t *testing.T) {
	for name, cancel := range map[string]func(*testing.T, *Barrier){
		"waiting": func(t *testing.T, b *Barrier) { arrive(t, b, 1).IsCancelled() },
		"arriving": func(t *testing.T, b *Barrier) {
			_, err := b.Wait(locktest.Ended())
			locktest.Exactly(t, context.Canceled, err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				b := New(3)
				other := arrive(t, b, 0)
				cancel(t, b)
				other.Fails(ErrBroken)
				arrive(t, b, 0).Fails(ErrBroken)
				assert.True(t, b.Broken())
				b.Reset()
				assert.False(t, b.Broken())
				passes(fill(t, b))
			})
		})
	}
}

func TestResetFailsTheWaiters(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := New(3)
		round := []*locktest.Call{arrive(t, b, 0), arrive(t, b, 1)}
		b.Reset()
		breaks(round)

		uncancellable := func(context.Context) error { _, err := b.Wait(context.Background()); return err }
		round = []*locktest.Call{locktest.Start(t, uncancellable), locktest.Start(t, uncancellable)}
		assert.Equal(t, 2, b.Waiting())
		b.Reset()
		breaks(round)
		passes(fill(t, b))
	})
}

func TestCancellationDuringTheActionIsTooLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, actionResult := stalled()
		round := fill(t, b)
		for _, call := range round {
			call.Cancel()
			call.Waits()
		}
		actionResult <- nil
		passes(round)
		assert.False(t, b.Broken())
	})
}

func TestArrivalsDuringTheActionFillLaterRounds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, actionResult := stalled()
		first, second, extra := fill(t, b), fill(t, b), arrive(t, b, 0)
		actionResult <- nil
		passes(first)
		second[0].Waits()
		extra.IsCancelled() // too late to fail a round that is full
		actionResult <- nil
		passes(second)
		assert.True(t, b.idle())
	})
}

func TestResetDuringTheAction(t *testing.T) {
	for _, result := range []error{nil, errors.New("failure")} {
		synctest.Test(t, func(t *testing.T) {
			b, actionResult := stalled()
			acting, queued := fill(t, b), fill(t, b)
			b.Reset()
			breaks(queued)
			later := fill(t, b)
			actionResult <- result
			for _, call := range acting {
				require.ErrorIs(t, call.Err(), result)
			}
			actionResult <- nil
			passes(later)
			assert.False(t, b.Broken())
		})
	}
}

func TestFailedActionBreaks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, actionResult := stalled()
		acting, queued, extra, failure := fill(t, b), fill(t, b), arrive(t, b, 0), errors.New("failure")
		actionResult <- failure
		for _, call := range acting {
			require.ErrorIs(t, call.Err(), failure)
			require.ErrorIs(t, call.Err(), ErrBroken)
		}
		breaks(append(queued, extra))
		assert.True(t, b.Broken() && b.idle())
	})
}

func TestActionThatNeverReturnsBreaks(t *testing.T) {
	for want, escape := range map[string]func(){"oops": func() { panic("oops") }, "": runtime.Goexit} {
		synctest.Test(t, func(t *testing.T) {
			b := New(2, WithAction(func() error { escape(); return nil }))
			other, got := arrive(t, b, 0), "returned"
			locktest.StartUncancellable(t, func() {
				defer func() { got, _ = recover().(string) }()
				_, _ = b.Wait(t.Context())
			})
			other.Fails(ErrBroken)
			assert.Equal(t, want, got)
			assert.True(t, b.Broken() && b.idle())
		})
	}
}

func TestActionMayCallTheBarrier(t *testing.T) {
	var b *Barrier
	b = New(1, WithAction(func() error {
		assert.Zero(t, b.Waiting())
		b.Reset()
		return nil
	}))
	_, err := b.Wait(t.Context())
	assert.NoError(t, err)
}

// A slice that grows moves its elements, and go vet does not report that copy. So an idle Barrier
// must hold no pointer to itself.
func TestMovingAnIdleBarrierStrandsNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		barriers := []Barrier{{parties: 2}}
		for range 2 {
			b := &barriers[0]
			first := locktest.Start(t, func(context.Context) error { _, err := b.Wait(context.Background()); return err })
			passes([]*locktest.Call{first, arrive(t, b, 1)})
			barriers = slices.Clone(barriers)
		}
	})
}

func TestMisuse(t *testing.T) {
	for _, misuse := range []func(){
		func() { New(0) },
		func() { NewTwoPhase(-1) },
		func() { _, _ = new(Barrier).Wait(t.Context()) },
		func() { _ = new(TwoPhase).Wait(t.Context()) },
	} {
		locktest.Panics(t, "^barrier: fewer than one party", misuse)
	}
	locktest.Panics(t, "^barrier: nil Option", func() { New(1, nil) })
}
