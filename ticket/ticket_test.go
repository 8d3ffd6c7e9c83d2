package ticket

import (
	"math"
	"testing"

	"go.uber.org/goleak"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestMutex(t *testing.T) { locktest.Run(t, startingAt(0)) }

// The counters wrap at the second ticket, in the middle of each test's queue.
func TestMutexAcrossTheWrap(t *testing.T) { locktest.Run(t, startingAt(math.MaxUint64-1)) }

func startingAt(ticket uint64) locktest.Subject {
	return locktest.Subject{Package: "ticket", Parks: true, FIFO: true, New: func(int) locktest.Lock {
		m := locktest.Embedded[Mutex]()
		m.drawn.Store(ticket)
		m.served.Store(ticket)
		return locktest.Lock{Methods: locktest.IgnoringIDs(m), Idle: m.idle}
	}}
}

func (m *Mutex) idle() bool {
	return m.drawn.Load() == m.served.Load() && locktest.IsZero(&m.line) &&
		locktest.IsZero(&m.transit) && locktest.IsZero(&m.guard)
}
