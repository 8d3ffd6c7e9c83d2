package waitq

import (
	"context"
	"errors"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
)

// ErrCancelled is the result for a waiter that its waker passed over because it
// was Cancelled. Wait turns it into the context's own error.
var ErrCancelled = errors.New("waitq: the waiter's context had ended")

// Waiter is one goroutine's place in a Queue or a Tree.
type Waiter[D any] struct {
	Data D // under the guard while queued

	prev, next *Waiter[D] // under the guard while queued, then the claimant's
	claimed    bool       // under the guard
	result     error      // written by the claimant, read once woken
	follower   bool       // written by the claimant, read once woken; see Follower
	parker     machine.Parker
	status     atomic.Uint32 // used only if the wait can be cancelled
}

// A claimed waiter whose context ends would still come for the guard, perhaps after the
// release has let someone destroy the owner. So its claimant first bars that, or waits it out.
const (
	waiting = iota
	withdrawing
	barred
)

// Pool recycles waiters, so that parking does not allocate. The zero value is
// ready to use.
type Pool[D any] struct{ spare machine.Pool[Waiter[D]] }

// Get returns a waiter for a wait under ctx. It may allocate.
func (p *Pool[D]) Get(ctx context.Context) *Waiter[D] {
	w := p.spare.Get()
	w.parker.Arm(ctx.Done())
	return w
}

// Put recycles a waiter that is in no queue, keeping nothing that it referred to.
//
//go:norace
func (p *Pool[D]) Put(w *Waiter[D]) {
	var none D
	w.Data, w.result, w.follower = none, nil, false
	w.parker.Disarm()
	p.spare.Put(w)
}

// Wait sleeps until Wake, and returns its result.
//
// If ctx ends first, Wait calls withdraw. Under the guard, that must report false if w is
// claimed. Otherwise it must remove w and let through whoever w alone was holding back,
// and Wait returns the context's error.
//
//go:norace
func (w *Waiter[D]) Wait(ctx context.Context, withdraw func() bool) error {
	if !w.Cancellable() {
		w.Sleep()
	} else if !w.sleepUntilDone(withdraw) {
		return machine.EndedErr(ctx)
	}
	w.parker.Rearm()
	if w.result == ErrCancelled { //nolint:errorlint // never wrapped, and errors.Is would call into a user's error
		return machine.EndedErr(ctx)
	}
	return w.result
}

// Sleep is the last Wait of a waiter that cannot be cancelled, and gets no result.
// It inlines, and each stack frame that spans a sleep costs a mispredicted return.
func (w *Waiter[D]) Sleep() {
	w.parker.Park()
	hook.Woken()
}

//go:norace
func (w *Waiter[D]) sleepUntilDone(withdraw func() bool) (woken bool) {
	woken = w.parker.ParkUntilDone(func() bool {
		hook.Woken()
		if !w.status.CompareAndSwap(waiting, withdrawing) {
			return false
		}
		defer w.status.Store(waiting)
		return withdraw()
	})
	if woken {
		hook.Woken()
		w.status.Store(waiting)
	}
	return woken
}

// Follower reports, once w has been woken, whether an earlier waiter of the same [Batch] was
// granted its request too. One release that admits many waiters is one hand-off, and only the
// first of them should count it.
//
//go:norace
func (w *Waiter[D]) Follower() bool { return w.follower }

// Cancellable reports whether w's context can end.
func (w *Waiter[D]) Cancellable() bool { return w.parker.Done() != nil }

// Watch is one look by a waiter that spins before Wait, because its turn is near. It has won
// once the Wake has come.
func (w *Waiter[D]) Watch() backoff.Pace { return backoff.WonOr(w.parker.Awaited(), backoff.Watch) }

// Wake ends the Wait of a claimed waiter, which returns result. The caller must
// not touch w again.
//
//go:norace
func (w *Waiter[D]) Wake(result error) {
	w.result = result
	if w.Cancellable() {
		w.bar()
	}
	w.parker.Unpark()
}

func (w *Waiter[D]) bar() {
	backoff.Until(backoff.Watch, func() bool { return w.status.CompareAndSwap(waiting, barred) })
}

// Cancelled reports whether w's context has ended. A waker whose grant cannot be
// handed back asks first, so that a cancellation that came before the release
// always wins.
func (w *Waiter[D]) Cancelled() bool { return machine.Closed(w.parker.Done()) }

// Claimed reports whether somebody owes w a Wake. It needs the guard.
//
//go:norace
func (w *Waiter[D]) Claimed() bool { return w.claimed }

// Claim keeps w from withdrawing but leaves it in its place, so that the caller
// can use w.Data without the guard. It needs the guard.
//
//go:norace
func (w *Waiter[D]) Claim() { w.claimed = true }

// Unclaim undoes Claim. It needs the guard, under which w must have been found
// not Cancelled: an abandoned waiter may already be counting on a Wake.
//
//go:norace
func (w *Waiter[D]) Unclaim() { w.claimed = false }
