//go:build !model

package barrier

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func forEach(t *testing.T, test func(t *testing.T, fresh func(parties int) func(context.Context) error)) {
	t.Helper()
	for name, fresh := range lockSteps {
		t.Run(name, func(t *testing.T) { test(t, fresh) })
	}
}

// Each party writes ordinary memory that its neighbour reads after the round, so that the race
// detector checks the ordering too. Two parties spin on most machines, and five park.
func TestNobodyGetsARoundAhead(t *testing.T) {
	forEach(t, func(t *testing.T, fresh func(int) func(context.Context) error) {
		locktest.AtEachProcs(t, func(t *testing.T) {
			for _, parties := range []int{2, 5} {
				wait := fresh(parties)
				reached := [2][]int{make([]int, parties), make([]int, parties)}
				locktest.Together(parties, func(id int) {
					ctx := [...]context.Context{context.Background(), t.Context()}[id%2]
					for round := range locktest.Scale(2000) {
						reached[round%2][id] = round
						assert.NoError(t, wait(ctx))
						assert.Equal(t, round, reached[round%2][(id+1)%parties])
					}
				})
			}
		})
	})
}

func TestManyPartiesPassTogether(t *testing.T) {
	forEach(t, func(t *testing.T, fresh func(int) func(context.Context) error) {
		synctest.Test(t, func(t *testing.T) {
			wait := fresh(locktest.Many() + 1)
			others := locktest.StartUncancellable(t, func() {
				locktest.Together(locktest.Many(), func(int) { assert.NoError(t, wait(t.Context())) })
			}).Waits()
			assert.NoError(t, wait(t.Context()))
			others.Succeeds()
		})
	})
}

func TestInAndOutOfBubbles(t *testing.T) {
	forEach(t, func(t *testing.T, fresh func(int) func(context.Context) error) {
		wait := fresh(3)
		locktest.InAndOutOfBubbles(t, func(nap time.Duration) {
			ctx, cancel := context.WithCancel(context.Background())
			defer cancel()
			locktest.Together(3, func(id int) {
				time.Sleep(nap * time.Duration(id))
				assert.NoError(t, wait([...]context.Context{context.Background(), ctx}[id%2]))
			})
		})
	})
}

func TestAllocations(t *testing.T) {
	for _, name := range []string{"Barrier", "Phaser"} {
		wait := lockSteps[name](2)
		locktest.ParkingAllocates(t, func() {},
			func(ctx context.Context) { _ = wait(ctx) },
			func() { _ = wait(context.Background()) })
	}
	reset := New(2)
	locktest.ParkingAllocates(t, reset.Reset,
		func(ctx context.Context) { _, _ = reset.Wait(ctx) },
		func() { _, _ = reset.Wait(context.Background()) })

	b, half := NewTwoPhase(2), 0
	halves := [...]func(context.Context) error{b.Enter, b.Leave}
	locktest.ParkingAllocates(t, func() {},
		func(ctx context.Context) { _ = halves[half](ctx) },
		func() { _ = halves[half](context.Background()); synctest.Wait(); half = 1 - half })
}

// Waits are cancelled at random, and whoever finds the barrier broken resets it.
func TestBarrierStorm(t *testing.T) {
	locktest.AtEachProcs(t, func(t *testing.T) {
		barrierStorm(t, 2) // few enough parties to spin
		barrierStorm(t, 4)
	})
}

func barrierStorm(t *testing.T, parties int) {
	t.Helper()
	passed, rounds := make([]atomic.Int64, parties), int64(0)
	b := New(parties, WithAction(func() error { rounds++; return nil }))
	locktest.Storm(t, parties+1, func(ctx context.Context, w locktest.Worker) error {
		if w.IntN(2) == 0 {
			w.Nap()
		}
		if b.Broken() {
			b.Reset()
		}
		arrival, err := b.Wait(ctx)
		if err == nil {
			passed[arrival].Add(1)
		}
		return err
	})
	for arrival := range passed {
		assert.Equal(t, rounds, passed[arrival].Load(), "a round passed for some of its parties only")
	}
	assert.True(t, b.idle())
}

// A TwoPhase cannot be reset, so each attempt makes a new one.
func TestTwoPhaseStorm(t *testing.T) {
	locktest.Storm(t, 2, func(ctx context.Context, w locktest.Worker) error {
		b, delay := NewTwoPhase(3), time.Duration(w.IntN(4))*time.Microsecond
		var errs [3]error
		locktest.Together(3, func(id int) {
			time.Sleep(delay * time.Duration(id/2))
			errs[id] = b.Wait([...]context.Context{ctx, context.Background()}[min(id, 1)])
		})
		for _, err := range errs {
			assert.Equal(t, errs[0] == nil, err == nil, "a round passed for some of its parties only")
		}
		return errs[0]
	})
}

func TestPhaserStorm(t *testing.T) {
	locktest.AtEachProcs(t, func(t *testing.T) {
		var p Phaser
		locktest.Storm(t, 6, func(ctx context.Context, w locktest.Worker) error {
			p.Register()
			w.Nap()
			phase := p.Phase()
			p.Deregister()
			err := p.Await(ctx, phase)
			assert.True(t, err != nil || p.Phase() > phase, "an Await returned early")
			return err
		})
		assert.True(t, p.idle())
	})
}
