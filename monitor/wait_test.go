package monitor

import (
	"context"
	"sync"
	"testing"

	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/internal/verify/locktest"
)

// An event is a Cond, its lock and its condition, which are destroyed together.
type event struct {
	cond     Cond
	mutex    Mutex
	happened bool
}

// wait leaves it to the Cond to turn down a context that has ended.
func (e *event) wait(ctx context.Context) error {
	e.mutex.Lock()
	defer e.mutex.unlockToWait() // Unlock may stand aside, which is no fault of the wait
	if e.happened && machine.Err(ctx) == nil {
		return nil
	}
	return locktest.Either(ctx, e.cond.Wait, e.cond.WaitContext)
}

func TestCondWaits(t *testing.T) {
	for name, wake := range map[string]func(*Cond){"Signal": (*Cond).Signal, "Broadcast": (*Cond).Broadcast} {
		t.Run(name, func(t *testing.T) {
			locktest.RunWait(t, func() locktest.Wait {
				e := new(event)
				e.cond.L = &e.mutex
				return locktest.Wait{Value: locktest.At(e), Call: e.wait, Meets: true, Release: func() {
					e.mutex.Lock()
					e.happened = true
					wake(&e.cond)
					e.mutex.Unlock()
				}}
			})
		})
	}
}

// locker lets a test hold m without being inside a call.
func locker[T any](m *Monitor[T]) sync.Locker { return (*condLocker[T])(m) }

func TestDoWaits(t *testing.T) {
	locktest.RunWait(t, func() locktest.Wait {
		m := New(0)
		return locktest.Wait{
			Value: locktest.At(m), Block: locker(m).Lock, Release: func() { m.lock.unlock(m.address()) },
			Call: func(ctx context.Context) error { return m.DoContext(ctx, func(*int) {}) },
		}
	})
}

func TestWhenWaits(t *testing.T) {
	locktest.RunWait(t, func() locktest.Wait {
		m := New(false)
		return locktest.Wait{
			Value: locktest.At(m), Meets: true, Release: func() { m.Do(func(open *bool) { *open = true }) },
			Call: func(ctx context.Context) error {
				return m.When(ctx, func(open *bool) bool { return *open }, func(*bool) {})
			},
		}
	})
}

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
