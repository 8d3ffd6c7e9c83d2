package monitor

import "github.com/proberen/proberen/internal/verify/locktest"

func (c *Cond) idle() bool { return c.queue.Empty() && locktest.IsZero(&c.state) }

// idle first visits the monitor, because its hints may stay set until the next unlock.
func (m *Monitor[T]) idle() bool {
	m.Do(func(*T) {})
	return m.lock.queue.Empty() && locktest.IsZero(&m.lock.state)
}
