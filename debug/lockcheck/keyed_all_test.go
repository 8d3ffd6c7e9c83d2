//go:build lockcheck && !model

package lockcheck_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/monitor"
)

func TestTryLockAllHoldsAllItsKeysOrNone(t *testing.T) {
	var table monitor.KeyedMutex[string]
	require.True(t, table.TryLockAll("a", "b"))
	lockcheck.AssertHeld(table.Locker("a"))
	lockcheck.AssertHeld(table.Locker("b"))
	table.Unlock("a")
	table.Unlock("b")

	table.Lock("b")
	silent(t, func() { require.False(t, table.TryLockAll("a", "b")) })
	notHeld(t, table.Locker("a"))
	lockcheck.AssertHeld(table.Locker("b"))
	table.Unlock("b")
}

// A key of a SingleFlight has no owner, and two calls for it may overlap after Forget.
func TestASingleFlightIsNoLock(t *testing.T) {
	var g monitor.SingleFlight[int, int]
	inner := func(context.Context) (int, error) { return 1, nil }
	silent(t, func() {
		_, _, err := g.Do(t.Context(), 0, func(ctx context.Context) (int, error) {
			g.Forget(0)
			n, _, err := g.Do(ctx, 0, inner)
			return n, err
		})
		require.NoError(t, err)
	})
}
