package barrier

import (
	"context"
	"testing"

	"go.uber.org/goleak"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func (b *Barrier) idle() bool {
	return b.Waiting() == 0 && b.queue.Empty() && b.leaders.Empty() && !b.acting
}

func (p *Phaser) idle() bool { return p.arrived == 0 && p.waiters.Empty() }

// lockSteps make each kind of barrier, as the call by which a party passes a round.
var lockSteps = map[string]func(parties int) func(context.Context) error{
	"Barrier": func(parties int) func(context.Context) error {
		b := New(parties)
		return func(ctx context.Context) error { _, err := b.Wait(ctx); return err }
	},
	"TwoPhase": func(parties int) func(context.Context) error { return NewTwoPhase(parties).Wait },
	"Phaser": func(parties int) func(context.Context) error {
		p := locktest.Embedded[Phaser]()
		for range parties {
			p.Register()
		}
		return func(ctx context.Context) error { return p.Await(ctx, p.Arrive()) }
	},
}

func TestWaits(t *testing.T) {
	meeting := func(value locktest.Memory, wait func(context.Context) error) locktest.Wait {
		return locktest.Wait{Value: value, Call: wait, Release: func() { _ = wait(context.Background()) }, Meets: true}
	}
	ofBarrier := func(b *Barrier) locktest.Wait {
		return meeting(locktest.At(b), func(ctx context.Context) error { _, err := b.Wait(ctx); return err })
	}
	for name, fresh := range map[string]func() locktest.Wait{
		"Barrier":    func() locktest.Wait { return ofBarrier(New(2)) },
		"WithAction": func() locktest.Wait { return ofBarrier(New(2, WithAction(func() error { return nil }))) },
		"TwoPhase": func() locktest.Wait {
			b := NewTwoPhase(2)
			return meeting(locktest.At(b), b.Wait)
		},
		"WaitGroup": func() locktest.Wait {
			wg := new(WaitGroup)
			return locktest.Wait{
				Value: locktest.At(wg), Block: func() { wg.Add(1) }, Release: wg.Done,
				Call: func(ctx context.Context) error { return locktest.Either(ctx, wg.Wait, wg.WaitContext) },
			}
		},
		"Phaser": func() locktest.Wait {
			p := NewPhaser(1)
			return locktest.Wait{
				Value:   locktest.At(p),
				Call:    func(ctx context.Context) error { return p.Await(ctx, 0) },
				Release: func() { p.Arrive() },
			}
		},
	} {
		t.Run(name, func(t *testing.T) { locktest.RunWait(t, fresh) })
	}
}
