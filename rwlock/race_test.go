//go:build race && !model

package rwlock

import (
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// The second reader would be ordered after the first if the detector could see the lock's
// own atomics.
func TestWriteUnderAReadLockIsReported(t *testing.T) {
	scenarios := make(map[string]locktest.Race)
	for _, k := range kinds {
		scenarios[k.name] = func(t *testing.T, x *locktest.Racy) {
			m := k.make()
			write := func() { m.RLock(); x.Write(); m.RUnlock() }
			locktest.InTurn(t, write, write)
		}
	}
	locktest.Races(t, scenarios)
}
