package spin

import (
	"testing"

	"go.uber.org/goleak"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestTAS(t *testing.T) {
	locktest.Run(t, locktest.Subject{Package: "spin", New: locktest.Zero[TAS]})
}

func TestMutex(t *testing.T) {
	locktest.Run(t, locktest.Subject{Package: "spin", New: locktest.Zero[Mutex]})
}

func TestBurns(t *testing.T) {
	locktest.Run(t, locktest.Subject{
		Package: "spin",
		// Of the n-1 that may pass a waiter, none does so twice. The one that held
		// the lock when the waiter came does not at all.
		Passes: func(int) int { return 0 },
		New: func(n int) locktest.Lock {
			m := NewBurns(n)
			return locktest.Lock{Methods: m, Idle: m.idle}
		},
	})
}

func (m *Burns) idle() bool {
	for i := range m.ring {
		if m.ring[i].status.Load() != idle {
			return false
		}
	}
	return m.word.held.Load() == 0
}

func TestBurnsNeedsAParticipant(t *testing.T) {
	locktest.Panics(t, "^spin: fewer than one participant", func() { NewBurns(0) })
	locktest.Panics(t, "^spin: id 0 out of range", func() { new(Burns).Lock(0) })
}
