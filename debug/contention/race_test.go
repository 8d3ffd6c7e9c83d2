//go:build race && !model

package contention_test

import (
	"context"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/debug/contention"
	"github.com/proberen/proberen/internal/verify/locktest"
)

// contend holds a new lock while a wait for it is cancelled, and then releases it. It does not
// use a context with a timeout, because that timer would order the goroutines of a bubble.
func contend() {
	slow, quick := families["monitor.Mutex"].fresh()
	_ = slow(context.Background(), func() {
		ctx, cancel := context.WithCancel(context.Background())
		go func() { time.Sleep(time.Second); cancel() }()
		locktest.Together(1, func(int) { _ = quick(ctx, func() {}) })
	})
}

// across returns a data race. One goroutine writes the variable and calls first. Later, another
// calls second and reads the variable. The two calls must not order the write before the read.
func across(first, second func()) locktest.Race {
	return func(t *testing.T, r *locktest.Racy) {
		defer contention.SetFraction(contention.SetFraction(1))
		synctest.Test(t, func(*testing.T) {
			locktest.Together(2, func(id int) {
				if id == 0 {
					r.Write()
					first()
				} else {
					time.Sleep(time.Hour)
					second()
					r.Read()
				}
			})
		})
	}
}

func TestTheProfileHidesNoRace(t *testing.T) {
	locktest.Races(t, map[string]locktest.Race{
		"two_locks":    across(contend, contend),
		"SetFraction":  across(func() { contention.SetFraction(1) }, contend),
		"WaitTime":     across(contend, func() { contention.WaitTime() }),
		"WriteProfile": across(contend, func() { assert.NoError(t, contention.WriteProfile(io.Discard)) }),
	})
}
