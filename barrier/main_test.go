package barrier

import (
	"context"
	"testing"

	"go.uber.org/goleak"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// idle reports whether nobody is waiting at b or running its action.
func (b *Barrier) idle() bool {
	return b.Waiting() == 0 && b.queue.Empty() && b.leaders.Empty() && !b.acting
}

// idle reports whether nobody has arrived at p or is waiting at it.
func (p *Phaser) idle() bool { return p.arrived == 0 && p.waiters.Empty() }

// spins reports whether the next waiter would be told to spin. It takes a copy, to change nothing.
func spins(r backoff.Rounds) bool { return r.Join(2) != backoff.RoundSpin{} }

// startSpinning takes r through the rounds in which a new barrier does not spin.
func startSpinning(r *backoff.Rounds) {
	for !spins(*r) {
		r.Join(2)
		r.End(func() bool { return true })
	}
}

func spinningBarrier(parties int, opts ...Option) *Barrier {
	b := New(parties, opts...)
	startSpinning(&b.spinning)
	return b
}

func spinningPhaser(parties int) *Phaser {
	p := NewPhaser(parties)
	startSpinning(&p.spinning)
	return p
}

// waitAt returns b.Wait without the order of arrival.
func waitAt(b *Barrier) func(context.Context) error {
	return func(ctx context.Context) error { _, err := b.Wait(ctx); return err }
}

// lockSteps has a function for each kind of barrier. It makes a barrier for the given number of
// parties, and returns the call by which a party passes one round.
var lockSteps = map[string]func(parties int) func(context.Context) error{
	"Barrier":  func(parties int) func(context.Context) error { return waitAt(New(parties)) },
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
	ofBarrier := func(b *Barrier) locktest.Wait { return meeting(locktest.At(b), waitAt(b)) }
	ofPhaser := func(p *Phaser) locktest.Wait {
		return locktest.Wait{
			Value:   locktest.At(p),
			Call:    func(ctx context.Context) error { return p.Await(ctx, 0) },
			Release: func() { p.Arrive() },
		}
	}
	for name, fresh := range map[string]func() locktest.Wait{
		"Barrier":          func() locktest.Wait { return ofBarrier(New(2)) },
		"Barrier_spinning": func() locktest.Wait { return ofBarrier(spinningBarrier(2)) },
		"WithAction":       func() locktest.Wait { return ofBarrier(New(2, WithAction(func() error { return nil }))) },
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
		"Phaser":          func() locktest.Wait { return ofPhaser(NewPhaser(1)) },
		"Phaser_spinning": func() locktest.Wait { return ofPhaser(spinningPhaser(1)) },
	} {
		t.Run(name, func(t *testing.T) { locktest.RunWait(t, fresh) })
	}
}
