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

// contend has a lock of its own waited for, given up on and released. A context's own timer
// would order the goroutines of a bubble.
func contend() {
	slow, quick := families["monitor.Mutex"]()
	_ = slow(context.Background(), func() {
		ctx, cancel := context.WithCancel(context.Background())
		go func() { time.Sleep(time.Second); cancel() }()
		locktest.Together(1, func(int) { _ = quick(ctx, func() {}) })
	})
}

// across has one goroutine write and call first, and another later call second and read.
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
