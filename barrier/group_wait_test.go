package barrier

import (
	"context"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// Block takes a place as a task would, without a goroutine that a test would have to end.
func TestGroupWaits(t *testing.T) {
	locktest.RunWait(t, func() locktest.Wait {
		g := NewGroup(context.Background(), 1)
		return locktest.Wait{Value: locktest.At(g), Block: func() { g.awaitPlace() }, Release: g.finish, Call: g.WaitContext}
	})
}
