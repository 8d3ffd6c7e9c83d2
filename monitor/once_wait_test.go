package monitor

import (
	"context"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// A caller waits behind an attempt, and gets either that attempt's value or the next turn.
func TestOnceWaits(t *testing.T) {
	for name, succeeds := range map[string]bool{"for_a_success": true, "for_its_turn": false} {
		t.Run(name, func(t *testing.T) {
			locktest.RunWait(t, func() locktest.Wait {
				o := new(Once[int])
				return locktest.Wait{
					Value:   locktest.At(o),
					Block:   func() { _ = o.turn.take(context.Background()) },
					Release: func() { o.turn.end(succeeds) },
					Call: func(ctx context.Context) error {
						_, err := o.Do(ctx, func(context.Context) (int, error) { return 1, nil })
						return err
					},
				}
			})
		})
	}
}
