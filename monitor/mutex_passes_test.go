//go:build !model

package monitor

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestLongHoldsPassAWaiterOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m Mutex
		for range 50 {
			served := false
			m.Lock()
			call := locktest.StartUncancellable(t, func() { m.Lock(); served = true; m.Unlock() })
			for range 2 {
				time.Sleep(100 * time.Microsecond)
				m.Unlock()
				m.Lock()
			}
			assert.True(t, served)
			m.Unlock()
			call.Succeeds()
		}
	})
}

// A burst must not leave the lock in a slower mode.
func TestBurstLeavesNoTrace(t *testing.T) {
	var m Mutex
	count := 0
	locktest.Together(500, func(int) {
		for range 100 {
			m.Lock()
			count++
			m.Unlock()
		}
	})
	assert.Equal(t, 500*100, count)
	assert.True(t, locktest.IsZero(&m))
}
