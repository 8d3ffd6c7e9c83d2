package monitor

import (
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// inEachOrder runs test twice: with a constructor of strict monitors, and with one of barging ones.
func inEachOrder(t *testing.T, test func(t *testing.T, fresh func() *Monitor[int])) {
	t.Helper()
	t.Run("strict", func(t *testing.T) { test(t, locktest.Embedded[Monitor[int]]) })
	t.Run("barging", func(t *testing.T) { test(t, func() *Monitor[int] { return NewBarging(0) }) })
}

func (c *Cond) idle() bool { return c.queue.Empty() && locktest.IsZero(&c.state) }

// idle reports whether m is free and keeps no trace of any waiter. It enters the monitor first,
// because some flags of the state stay set until the next unlock.
func (m *Monitor[T]) idle() bool {
	m.Do(func(*T) {})
	return m.lock.queue.Empty() && locktest.IsZero(&m.lock.state)
}
