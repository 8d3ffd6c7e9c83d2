package monitor

import (
	"testing"

	"go.uber.org/goleak"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestMutex(t *testing.T) {
	locktest.Run(t, locktest.Subject{
		Package: "monitor",
		Parks:   true,
		Passes:  func(int) int { return backoff.MaxPasses },
		New:     locktest.Zero[Mutex],
	})
}
