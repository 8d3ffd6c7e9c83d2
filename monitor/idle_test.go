package monitor

import "github.com/proberen/proberen/internal/verify/locktest"

func (c *Cond) idle() bool {
	return c.queue.Empty() && c.line.Empty() && c.queued.Load() == 0 && locktest.IsZero(&c.guard)
}

// idle first visits the monitor, because its hints may stay set until the next exit. Its
// reliance outlasts any exit.
func (m *Monitor[T]) idle() bool {
	m.Do(func(*T) {})
	m.room.reliance.Store(0)
	return locktest.IsZero(&m.room)
}
