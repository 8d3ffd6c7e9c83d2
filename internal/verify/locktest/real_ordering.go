//go:build !model

package locktest

import (
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

// releaseIsAnAtomicOperation has one goroutine call Release and then load a flag, while
// another stores the flag and then calls Try. One of them must notice the other, which
// they both may fail to if the release is a plain store.
func releaseIsAnAtomicOperation(t *testing.T, fresh func() Wait) {
	t.Helper()
	const patience = 1000
	type round struct {
		Wait
		arrived            atomic.Int32
		flag               atomic.Bool
		sawFlag, sawUnlock bool
	}
	for range 5 {
		rounds := make([]round, Scale(1000))
		for i := range rounds {
			rounds[i].Wait = blocked(fresh)
		}
		Together(2, func(id int) {
			for i := range rounds {
				// Meeting makes the race likely, but a round is sound without it.
				r := &rounds[i]
				r.arrived.Add(1)
				for looks := 0; looks < patience && r.arrived.Load() < 2; {
					looks++
				}
				if id == 0 {
					r.Release()
					r.sawFlag = r.flag.Load()
				} else {
					r.flag.Store(true)
					r.sawUnlock = r.Try()
				}
			}
		})
		for i := range rounds {
			require.True(t, rounds[i].sawFlag || rounds[i].sawUnlock, "neither noticed the other")
		}
	}
}
