package barrier

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/internal/sys/race"
)

// WaitGroup waits for a count to reach zero, in place of sync.WaitGroup. Add may run at any
// time, also beside a wait: all who are waiting are released by the first moment at which the
// count is zero, however soon it rises again. A cancelled wait affects nobody else, and
// leaves no goroutine behind.
//
// Pick [Phaser] for a group that meets again and again.
//
// In the terms of the Go memory model, each Done is synchronized before the return of any
// wait that it helps to end. The zero value has a count of zero.
type WaitGroup struct {
	state waitq.State // the count, plus queued if the queue may not be empty
	queue queue       // under the guard
}

const (
	queued   = 1 << 63
	maxCount = queued - 2 // so that no state is waitq.QueueLocked
)

// Add adds delta, which may be negative, to the count. It panics, changing nothing, if that
// would take the count below zero or overflow it.
func (wg *WaitGroup) Add(delta int) {
	hook.Step()
	if delta < 0 {
		race.Release(wg)
	}
	if !wg.tryAdd(delta) {
		wg.addSlow(delta)
	}
	if delta < 0 {
		hook.Released()
	}
}

func (wg *WaitGroup) tryAdd(delta int) bool {
	s := wg.state.Load()
	return unguardedAdd(s, delta) && wg.state.CompareAndSwap(s, s+uint64(delta))
}

// unguardedAdd reports whether adding delta in state s keeps the count in range, and wakes nobody.
func unguardedAdd(s uint64, delta int) bool {
	count := s &^ queued
	return max(count, count+uint64(delta)) <= maxCount && s+uint64(delta) != queued
}

func (wg *WaitGroup) addSlow(delta int) {
	if backoff.Spin(func() backoff.Pace {
		if !unguardedAdd(wg.state.Load(), delta) {
			return backoff.Park
		}
		return backoff.WonOr(wg.tryAdd(delta), backoff.Contend)
	}) {
		return
	}
	s := wg.state.Lock()
	switch count := s&^queued + uint64(delta); {
	case count > maxCount:
		wg.state.Unlock(s)
		if delta < 0 {
			panic("barrier: negative WaitGroup count")
		}
		panic("barrier: Add would overflow the WaitGroup count")
	case count > 0:
		wg.unlockGuard(count)
	default:
		var woken wakeups
		for !wg.queue.Empty() {
			woken.Serve(wg.queue.Pop(), nil)
		}
		wg.state.Unlock(0)
		woken.Wake()
	}
}

func (wg *WaitGroup) unlockGuard(count uint64) {
	if !wg.queue.Empty() {
		count |= queued
	}
	wg.state.Unlock(count)
}

// Done takes one from the count. It panics if that is zero.
func (wg *WaitGroup) Done() { wg.Add(-1) }

// Go adds one to the count, calls f on a new goroutine, and calls Done when f returns or
// calls runtime.Goexit. A panic in f ends the program, and no waiter is released meanwhile.
func (wg *WaitGroup) Go(f func()) {
	if f == nil {
		panic("barrier: nil function")
	}
	wg.Add(1)
	machine.Go(func() {
		hook.Started()
		defer func() {
			// A waiter that was released could exit the program before the panic is printed.
			if cause := recover(); cause != nil {
				panic(cause)
			}
			wg.Done()
		}()
		f()
	})
}

// Wait waits until the count is zero.
func (wg *WaitGroup) Wait() { _ = wg.WaitContext(context.Background()) }

// WaitContext is Wait, but returns ctx.Err() if ctx ends first, or had ended before the call.
func (wg *WaitGroup) WaitContext(ctx context.Context) error {
	hook.Step()
	err := wg.await(ctx)
	if err == nil {
		race.Acquire(wg)
	}
	return err
}

func (wg *WaitGroup) await(ctx context.Context) error {
	// The context comes second: it may have ended just before the last Done.
	zero := wg.state.Load() == 0
	if err := machine.Err(ctx); zero || err != nil {
		return err
	}
	w := waiters.Get(ctx)
	defer waiters.Put(w)
	s := wg.state.Lock()
	if s == 0 {
		wg.state.Unlock(0)
		return machine.Err(ctx)
	}
	defer hook.Released()
	wg.queue.PushBack(w)
	wg.state.Unlock(s | queued)
	return w.Wait(ctx, func() bool {
		defer wg.unlockGuard(wg.state.Lock() &^ queued)
		return wg.queue.Cancel(w)
	})
}
