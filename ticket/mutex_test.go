package ticket

import (
	"testing"

	"go.uber.org/goleak"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestMutex(t *testing.T) {
	locktest.Run(t, locktest.Subject{Package: "ticket", Parks: true, FIFO: true, New: func(int) locktest.Lock {
		m := locktest.Embedded[Mutex]()
		return locktest.Lock{Methods: locktest.IgnoringIDs(m), Idle: m.idle}
	}})
}

func (m *Mutex) idle() bool { return m.next.Load() == m.serving.Load() && locktest.IsZero(&m.queue) }
