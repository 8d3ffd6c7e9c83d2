//go:build model

package monitor_test

import (
	"testing"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/verify/spec"
	"github.com/proberen/proberen/monitor"
)

func TestMutexSpec(t *testing.T) {
	fresh := func() spec.Mutex { return new(monitor.Mutex) }
	t.Run("proper", func(t *testing.T) {
		spec.Check(t, "monitor", 25_000, spec.MutexPrograms(fresh, backoff.MaxPasses, false))
	})
	t.Run("stray", func(t *testing.T) {
		spec.Check(t, "monitor", 6000, spec.MutexPrograms(fresh, backoff.MaxPasses, true))
	})
}

func TestKeyedMutexSpec(t *testing.T) {
	fresh := func() spec.Mutex { return new(monitor.OneKey) }
	t.Run("proper", func(t *testing.T) {
		spec.Check(t, "monitor", 4000, spec.MutexPrograms(fresh, backoff.MaxPasses, false))
	})
	t.Run("stray", func(t *testing.T) {
		spec.Check(t, "monitor", 2000, spec.MutexPrograms(fresh, backoff.MaxPasses, true))
	})
	t.Run("all", func(t *testing.T) {
		fresh := func() spec.Mutex { return new(monitor.OneKeyOfAll) }
		spec.Check(t, "monitor", 2000, spec.MutexPrograms(fresh, backoff.MaxPasses, false))
	})
}
