package monitor

import (
	"context"
	"errors"

	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
)

// Once keeps the first success of an initialization that can fail. One attempt runs at a
// time, and callers take their turns first come, first served. A cancelled waiter affects
// nobody else.
//
// Pick sync.OnceValues if a failure should be kept too, and nobody needs to give up.
//
// In the terms of the Go memory model, the end of each attempt is synchronized before the
// next attempt, and before the return of any Do that gets its value. The zero value has made
// no attempt. A Once must not be copied after first use.
type Once[T any] struct {
	turn  onceTurn
	value T // written before the turn ends in success
}

// Do returns the value of the first f to succeed. If none has, it waits for its turn and
// calls f with ctx, on the caller's goroutine. It returns ctx.Err() without calling f if ctx
// ends first, or had ended before the call.
//
// An error, a panic or a runtime.Goexit in f is this caller's alone: the oldest waiter then
// calls its own f. With an error, Do returns the zero T. f must not call Do on the same Once,
// which would wait for itself.
func (o *Once[T]) Do(ctx context.Context, f func(context.Context) (T, error)) (T, error) {
	checkFunc(f == nil)
	if hook.On || o.turn.state.Load() != succeeded || !machine.Consistent(ctx) || ctx.Err() != nil {
		return o.doSlow(ctx, f)
	}
	return o.value, nil
}

func (o *Once[T]) doSlow(ctx context.Context, f func(context.Context) (T, error)) (none T, _ error) {
	switch err := o.turn.take(ctx); {
	case err == errSucceeded: //nolint:errorlint // never wrapped
		return o.value, nil
	case err != nil:
		return none, err
	}
	ok := false
	defer func() { o.turn.end(ok) }()
	// The context may have ended just before the attempt that left us the turn.
	if err := machine.Err(ctx); err != nil {
		return none, err
	}
	value, err := f(ctx)
	if err != nil {
		return none, err
	}
	o.value, ok = value, true
	return value, nil
}

// onceTurn is the right to make an attempt. It has no owner as far as the hooks go, because
// it cannot be held once there has been a success.
type onceTurn struct {
	hook  hook.Lock
	state waitq.State
	queue waitq.Queue[struct{}] // under the guard; empty unless attempting
}

const (
	untried = iota
	attempting
	succeeded
)

var errSucceeded = errors.New("monitor: there is no more need of a turn")

// take returns nil once the caller has the turn, or else errSucceeded or the context's error.
func (t *onceTurn) take(ctx context.Context) error {
	t.hook.Acquiring(hook.Permit)
	err := machine.Err(ctx)
	if err == nil {
		err = t.await(ctx)
	}
	t.hook.Acquired(hook.Permit, err == nil || err == errSucceeded) //nolint:errorlint // never wrapped
	return err
}

func (t *onceTurn) await(ctx context.Context) error {
	if t.state.Load() == succeeded {
		// The context may have ended just before the success.
		if err := machine.Err(ctx); err != nil {
			return err
		}
		return errSucceeded
	}
	w := plainWaiters.Get(ctx)
	defer plainWaiters.Put(w)
	switch t.state.Lock() {
	case untried:
		t.state.Unlock(attempting)
		return nil
	case succeeded:
		t.state.Unlock(succeeded)
		return t.await(ctx)
	}
	t.queue.PushBack(w)
	t.state.Unlock(attempting)
	return w.Wait(ctx, func() bool {
		defer t.state.Unlock(t.state.Lock())
		return t.queue.Cancel(w)
	})
}

// end releases every waiter after a success, and otherwise hands the turn to the first.
func (t *onceTurn) end(ok bool) {
	t.hook.Releasing(hook.Permit)
	var woken waitq.Batch[struct{}]
	s := t.state.Lock()
	switch {
	case ok:
		for !t.queue.Empty() {
			woken.Serve(t.queue.Pop(), errSucceeded)
		}
		s = succeeded
	case t.queue.Empty():
		s = untried
	default:
		woken.Add(t.queue.Pop(), nil)
	}
	t.state.Unlock(s)
	woken.Wake()
	hook.Released()
}
