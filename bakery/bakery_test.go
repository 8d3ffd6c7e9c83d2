package bakery

import (
	"testing"

	"go.uber.org/goleak"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestMutex(t *testing.T) {
	locktest.Run(t, locktest.Subject{Package: "bakery", FIFO: true, New: func(n int) locktest.Lock {
		m := New(n)
		return locktest.Lock{Methods: m, Idle: func() bool {
			for id := range n {
				if !locktest.IsZero(&m.protocol.slots[id]) || !locktest.IsZero(m.participants.Status(pkg, id)) {
					return false
				}
			}
			return true
		}}
	}})
}

func TestMutexNeedsAParticipant(t *testing.T) {
	locktest.Panics(t, "^bakery: fewer than one participant", func() { New(-1) })
	locktest.Panics(t, "^bakery: id 0 out of range", func() { new(Mutex).Lock(0) })
}
