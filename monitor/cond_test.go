//go:build !model

package monitor

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/internal/verify/locktest"
)

// waitOn is one wait, from taking c.L to letting it go.
func waitOn(c *Cond) func(context.Context) error {
	return func(ctx context.Context) error {
		c.L.Lock()
		defer c.L.Unlock() // panics unless the wait returned holding it
		if ctx.Done() == nil {
			c.Wait()
			return nil
		}
		return c.WaitContext(ctx)
	}
}

// lockers returns a lock of each kind that a Cond treats differently.
func lockers() []sync.Locker {
	return []sync.Locker{new(Mutex), new(sync.Mutex), new(sync.RWMutex), &panicking{Locker: new(Mutex)}}
}

func onCond(t *testing.T, test func(t *testing.T, c *Cond, enqueue func() *locktest.Call)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		c := locktest.Embedded[Cond]()
		c.L = new(Mutex)
		test(t, c, func() *locktest.Call { return locktest.Start(t, waitOn(c)).Waits() })
		assert.True(t, c.idle())
	})
}

func TestSignalWakesInOrderAndIsNotKept(t *testing.T) {
	onCond(t, func(_ *testing.T, c *Cond, enqueue func() *locktest.Call) {
		c.Signal()
		c.Broadcast()
		for _, call := range []*locktest.Call{enqueue(), enqueue(), enqueue()} {
			call.Waits()
			c.Signal()
			call.Succeeds()
		}
	})
}

func TestSignalKeepsTheOrderAcrossKindsOfWait(t *testing.T) {
	for _, l := range lockers() {
		onCond(t, func(t *testing.T, c *Cond, enqueue func() *locktest.Call) {
			c.L = l
			uncancellable := func() *locktest.Call {
				return locktest.StartUncancellable(t, func() { _ = waitOn(c)(context.Background()) })
			}
			for range 2 { // the second time after a Broadcast
				var calls []*locktest.Call
				for range 50 {
					calls = append(calls, uncancellable())
				}
				enqueue().IsCancelled()
				for _, call := range append(calls, uncancellable(), enqueue(), uncancellable()) {
					call.Waits()
					c.Signal()
					call.Succeeds()
				}
				calls = []*locktest.Call{uncancellable(), uncancellable(), enqueue(), uncancellable()}
				c.Broadcast()
				for _, call := range calls {
					call.Succeeds()
				}
			}
		})
	}
}

func TestCancellingOneOfManyWakesOnlyIt(t *testing.T) {
	onCond(t, func(t *testing.T, c *Cond, enqueue func() *locktest.Call) {
		var others []*locktest.Call
		for range 50 {
			others = append(others, enqueue())
		}
		cancelled := enqueue()
		for range 49 {
			others = append(others, enqueue())
		}
		c.L.Lock()
		cancelled.Cancel()
		cancelled.Waits() // for the lock
		c.L.Unlock()
		cancelled.Fails(context.Canceled)
		locktest.LeavesNoMemory(t, waitOn(c))
		for _, call := range others {
			call.Waits()
		}
		c.Broadcast()
		for _, call := range others {
			call.Succeeds()
		}
	})
}

func TestCancelledWaitConsumesNoSignal(t *testing.T) {
	onCond(t, func(t *testing.T, c *Cond, enqueue func() *locktest.Call) {
		locktest.Exactly(t, context.Canceled, waitOn(c)(locktest.Ended()))
		for range 100 {
			a, b := enqueue(), enqueue()
			a.Cancel()
			c.Signal()
			a.Fails(context.Canceled)
			b.Succeeds()
		}
	})
}

func TestBroadcastSparesALaterWaiter(t *testing.T) {
	onCond(t, func(t *testing.T, c *Cond, enqueue func() *locktest.Call) {
		earlier := enqueue()
		later := locktest.StartUncancellable(t, func() {
			c.L.Lock()
			c.Broadcast()
			c.Wait()
			c.L.Unlock()
		})
		earlier.Succeeds()
		later.Waits()
		c.Signal()
		later.Succeeds()
	})
}

func TestCondMisuseStrandsNobody(t *testing.T) {
	locktest.Panics(t, "^monitor: wait on a Cond whose L is nil", new(Cond).Wait)
	locktest.Panics(t, "^monitor: wait on a Monitor's Cond outside", New(0).NewCond().Wait)
	onCond(t, func(t *testing.T, c *Cond, enqueue func() *locktest.Call) {
		locktest.Panics(t, "^monitor: unlock of unlocked", c.Wait)
		locktest.Panics(t, "^monitor: unlock of unlocked", func() { _ = c.WaitContext(t.Context()) })
		call := enqueue()
		c.Signal()
		call.Succeeds()
	})
}

// A slice of structs that grows makes such a copy, and go vet does not see it.
func TestCopyOfAnIdleCondStrandsNobody(t *testing.T) {
	for _, l := range lockers() {
		synctest.Test(t, func(t *testing.T) {
			conds := []Cond{{L: l}}
			for range 2 {
				c := &conds[0]
				call := locktest.StartUncancellable(t, func() { _ = waitOn(c)(context.Background()) })
				c.Broadcast()
				call.Succeeds()
				conds = slices.Clone(conds)
			}
		})
	}
}

// A finalizer never runs on a value that is part of a cycle of pointers.
func TestCondThatHasHadAWaitIsFinalized(t *testing.T) {
	for _, l := range lockers() {
		for _, ctx := range []context.Context{context.Background(), t.Context()} {
			c := NewCond(l)
			l.Lock()
			go func() { l.Lock(); c.Signal(); l.Unlock() }()
			require.NoError(t, locktest.Either(ctx, c.Wait, c.WaitContext))
			l.Unlock()
			finalized := make(chan struct{})
			runtime.SetFinalizer(c, func(*Cond) { close(finalized) })
			require.Eventually(t, func() bool {
				runtime.GC()
				return machine.Closed(finalized)
			}, time.Minute, time.Millisecond, "on a %T", l)
		}
	}
}

// panicking runs a function, and panics, in its first Unlock.
type panicking struct {
	sync.Locker

	first func()
}

func (l *panicking) Unlock() {
	l.Locker.Unlock()
	if first := l.first; first != nil {
		l.first = nil
		first()
		panic("oops")
	}
}

func TestWaitThatPanicsPassesItsSignalOn(t *testing.T) {
	onCond(t, func(t *testing.T, c *Cond, enqueue func() *locktest.Call) {
		var behind *locktest.Call
		c.L = &panicking{Locker: c.L, first: func() { behind = enqueue(); c.Signal() }}
		c.L.Lock()
		locktest.Panics(t, "oops", c.Wait)
		behind.Succeeds()
	})
}

func TestWaitThatPanicsPassesOnNoSignalThatSkippedIt(t *testing.T) {
	onCond(t, func(t *testing.T, c *Cond, enqueue func() *locktest.Call) {
		ctx, cancel := context.WithCancel(t.Context())
		var first, second *locktest.Call
		c.L = &panicking{Locker: c.L, first: func() { first, second = enqueue(), enqueue(); cancel(); c.Signal() }}
		c.L.Lock()
		locktest.Panics(t, "oops", func() { _ = c.WaitContext(ctx) })
		first.Succeeds()
		second.Waits().IsCancelled()
	})
}

func TestBroadcastWakesManyWaiters(t *testing.T) {
	onCond(t, func(t *testing.T, c *Cond, _ func() *locktest.Call) {
		waiters := locktest.StartUncancellable(t, func() {
			locktest.Together(locktest.Many(), func(int) { assert.NoError(t, waitOn(c)(t.Context())) })
		}).Waits()
		c.Broadcast()
		waiters.Succeeds()
	})
}

func TestTakingTurnsOnAnyLocker(t *testing.T) {
	locktest.AtEachProcs(t, func(t *testing.T) {
		for _, l := range lockers() {
			c, turn, rounds := NewCond(l), 0, locktest.Scale(1000)
			locktest.Together(3, func(id int) {
				for range rounds {
					l.Lock()
					for turn%3 != id {
						c.Wait()
					}
					turn++
					l.Unlock()
					c.Broadcast()
				}
			})
			assert.Equal(t, 3*rounds, turn)
		}
	})
}

// The wakers do not hold the lock, so they race the waiters as those join.
func TestWakersWithoutTheLockLoseNobody(t *testing.T) {
	locktest.AtEachProcs(t, func(t *testing.T) {
		for _, l := range lockers() {
			c, turn, rounds := NewCond(l), 0, locktest.Scale(1000)
			locktest.Together(4, func(id int) {
				for round := range rounds {
					l.Lock()
					for turn%4 != id {
						if (round+id)%7 == 0 {
							assert.NoError(t, c.WaitContext(t.Context()))
						} else {
							c.Wait()
						}
					}
					turn++
					l.Unlock()
					c.Signal()
					c.Broadcast()
				}
			})
			assert.True(t, c.idle())
		}
	})
}

// The lock orders nothing here, so the race detector checks that the Signal does.
func TestSignalIsSynchronizedBeforeTheWaitThatItEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := NewCond(new(Mutex))
		for _, ctx := range []context.Context{context.Background(), t.Context()} {
			message := ""
			go func() {
				time.Sleep(time.Second)
				message = "sent"
				c.Signal()
			}()
			require.NoError(t, waitOn(c)(ctx))
			assert.Equal(t, "sent", message)
		}
	})
}

func TestCondInAndOutOfBubbles(t *testing.T) {
	c := NewCond(new(Mutex))
	locktest.InAndOutOfBubbles(t, func(nap time.Duration) {
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		c.L.Lock()
		defer c.L.Unlock()
		for _, wait := range []func(){c.Wait, func() { assert.NoError(t, c.WaitContext(ctx)) }} {
			time.AfterFunc(nap, func() { c.L.Lock(); c.Signal(); c.L.Unlock() })
			wait()
		}
	})
}

func TestCondAllocations(t *testing.T) {
	c := NewCond(new(Mutex))
	wait := waitOn(c)
	locktest.ParkingAllocates(t, func() {}, func(ctx context.Context) { _ = wait(ctx) }, c.Signal)
}

func TestCondStorm(t *testing.T) {
	locktest.AtEachProcs(t, func(t *testing.T) {
		c := NewCond(new(Mutex))
		signals, woken := 0, 0
		locktest.Storm(t, 8, func(ctx context.Context, w locktest.Worker) error {
			w.Nap()
			c.L.Lock()
			defer c.L.Unlock()
			if w.IntN(2) == 0 {
				signals++
				c.Signal()
			}
			err := c.WaitContext(ctx)
			if err == nil {
				woken++
				assert.LessOrEqual(t, woken, signals, "a wait ended with no signal")
			}
			return err
		})
		assert.True(t, c.idle())
	})
}
