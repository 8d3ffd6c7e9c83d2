package peterson

import (
	"testing"

	"go.uber.org/goleak"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestMutex(t *testing.T) {
	locktest.Run(t, locktest.Subject{
		Package: "peterson",
		Most:    2,
		// The one pass allowed comes before the waiter has given the turn away.
		Passes: func(int) int { return 0 },
		New: func(int) locktest.Lock {
			m := locktest.Embedded[Mutex]()
			return locktest.Lock{Methods: m, Idle: func() bool {
				return locktest.IsZero(&m.protocol.flag) && locktest.IsZero(&m.statuses)
			}}
		},
	})
}

func TestTournament(t *testing.T) {
	locktest.Run(t, locktest.Subject{Package: "peterson", New: func(n int) locktest.Lock {
		m := NewTournament(n)
		return locktest.Lock{Methods: m, Idle: func() bool {
			for id := range n {
				if !locktest.IsZero(&m.tree.locks[id].flag) || !locktest.IsZero(m.participants.Status(pkg, id)) {
					return false
				}
			}
			return true
		}}
	}})
}

func TestTournamentNeedsAParticipant(t *testing.T) {
	locktest.Panics(t, "^peterson: fewer than one participant", func() { NewTournament(0) })
	locktest.Panics(t, "^peterson: id 0 out of range", func() { new(Tournament).Lock(0) })
}
