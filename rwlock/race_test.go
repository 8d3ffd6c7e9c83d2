//go:build race && !model

package rwlock

import (
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// If the race detector could see the lock's own atomic operations, it would order the second
// reader after the first, and miss this race.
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
