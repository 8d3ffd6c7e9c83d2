package main

import (
	"math/rand/v2"
	"path/filepath"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// On synctest's clock the figures depend only on the policies, so they can be checked.
func TestOverloadFigures(t *testing.T) {
	sheds := map[string]bool{"semaphore.Limiter": true, "failsafe-go/bulkhead": true}
	for _, a := range admitters {
		t.Run(a.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				random := rand.New(rand.NewPCG(1, 0))
				light, heavy := offer(a.new(), 0.5, overloadLength, random), offer(a.new(), 3, overloadLength, random)
				assert.InDelta(t, 0.5, light[inTime], 0.1)
				assert.InEpsilon(t, float64(overloadHold), light[medianLatency], 0.1)
				if sheds[a.name] {
					assert.InDelta(t, 1, heavy[inTime], 0.02)
				} else {
					assert.Less(t, heavy[inTime], 0.1)
					assert.Greater(t, heavy[medianLatency], float64(overloadDeadline))
				}
			})
		})
	}
}

func TestLimiterPartsRun(t *testing.T) {
	dir := t.TempDir()
	status, stdout, stderr := command("-rounds 1 -time 1ms -suite limiter,overload -charts " + dir)
	require.Zero(t, status, stderr)
	assert.Contains(t, stdout, "semaphore.Limiter, uncontended")
	assert.Regexp(t, `8× +failsafe-go/bulkhead +[\d.]+%`, stdout)
	assert.FileExists(t, filepath.Join(dir, "overload-work.svg"))
	assert.FileExists(t, filepath.Join(dir, "overload-latency.svg"))
}
