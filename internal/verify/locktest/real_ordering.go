//go:build !model

package locktest

import (
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

// releaseIsAnAtomicOperation has one goroutine call Release and then load a flag, while another
// stores the flag and then calls Try. At least one of them must see what the other did. If the
// release were an ordinary store, the processor could delay it past the load, and neither would.
func releaseIsAnAtomicOperation(t *testing.T, fresh func() Wait) {
	t.Helper()
	const maxSpins = 1000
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
				// Wait briefly for the other goroutine. That makes the race likely, but the check
				// is valid even if they do not meet.
				r := &rounds[i]
				r.arrived.Add(1)
				for spins := 0; spins < maxSpins && r.arrived.Load() < 2; {
					spins++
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
