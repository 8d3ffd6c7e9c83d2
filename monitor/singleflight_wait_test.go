package monitor

import (
	"context"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// The function is kept waiting by a Mutex, so that it can run in the model checker too.
func TestSingleFlightWaits(t *testing.T) {
	locktest.RunWait(t, func() locktest.Wait {
		g, gate := new(SingleFlight[string, int]), new(Mutex)
		return locktest.Wait{
			Value: locktest.At(g), Block: gate.Lock, Release: gate.Unlock,
			Call: func(ctx context.Context) error {
				_, _, err := g.Do(ctx, "key", func(ctx context.Context) (int, error) {
					if gate.LockContext(ctx) == nil {
						gate.Unlock()
					}
					return 1, nil
				})
				return err
			},
		}
	})
}
