package waitq

import (
	"context"
	"errors"

	"github.com/proberen/proberen/internal/atomic"
)

// ErrAbandoned is the verdict for a waiter that its waker passed over because it
// was Abandoned. Wait turns it into the context's own error.
var ErrAbandoned = errors.New("waitq: the waiter's context had ended")

// Waiter is one goroutine's place in a Queue.
type Waiter[D any] struct {
	Data D // under the guard while queued

	prev, next *Waiter[D] // under the guard while queued, then the claimant's
	claimed    bool       // under the guard
	verdict    error      // written by the claimant, read once woken
	parker     atomic.Parker
}

// Pool recycles waiters, so that parking does not allocate. The zero value is
// ready to use.
type Pool[D any] struct{ spare atomic.Pool[Waiter[D]] }

// Get returns a waiter for a context whose Done returned done.
func (p *Pool[D]) Get(done <-chan struct{}) *Waiter[D] {
	w := p.spare.Get()
	if w == nil {
		w = new(Waiter[D])
	}
	w.parker.Arm(done)
	return w
}

// Put recycles a waiter that is in no queue, keeping nothing that it referred to.
func (p *Pool[D]) Put(w *Waiter[D]) {
	var none D
	w.Data, w.verdict = none, nil
	w.parker.Disarm()
	p.spare.Put(w)
}

// Wait unlocks g and sleeps; w must be queued under g. It returns the verdict
// that w is woken with.
//
// If ctx ends while w is unclaimed, Wait locks g, calls withdraw and returns
// ctx.Err(). withdraw must remove w, unlock g, and let through whoever w alone
// was holding back.
func (w *Waiter[D]) Wait(ctx context.Context, g *Guard, withdraw func()) error {
	return w.WaitLeaving(ctx, g, g, withdraw)
}

// WaitLeaving is Wait for a caller that has more than the guard to let go of:
// held.Unlock must unlock g, and may then do anything else.
func (w *Waiter[D]) WaitLeaving(ctx context.Context, g *Guard, held atomic.Unlocker, withdraw func()) error {
	if !w.Cancellable() {
		w.parker.Park(held)
	} else if !w.parker.ParkUntilDone(held) {
		g.Lock()
		if !w.claimed {
			withdraw()
			return ctx.Err()
		}
		g.Unlock()
		w.parker.AwaitUnpark()
	}
	if verdict := w.Rise(); verdict != ErrAbandoned { //nolint:errorlint // never wrapped, and errors.Is would call into a user's error
		return verdict
	}
	return ctx.Err()
}

// Sleep is WaitLeaving for a waiter that cannot be cancelled. Rise must follow if there can
// be a verdict or a relay. Sleep inlines, and each stack frame that spans a sleep costs a
// mispredicted return.
func (w *Waiter[D]) Sleep(held atomic.Unlocker) { w.parker.Park(held) }

// Rise follows a wake-up. It wakes the next waiter, if w's Batch is woken by relay,
// and returns w's verdict.
func (w *Waiter[D]) Rise() error {
	if next := w.next; next != nil {
		w.next = nil
		next.parker.Unpark()
	}
	return w.verdict
}

// Wake ends the Wait of a claimed waiter, which returns verdict. The caller must
// not touch w again.
func (w *Waiter[D]) Wake(verdict error) {
	w.verdict = verdict
	w.parker.Unpark()
}

// Cancellable reports whether w's context can end.
func (w *Waiter[D]) Cancellable() bool { return w.parker.Done() != nil }

// Abandoned reports whether w's context has ended. A waker whose grant cannot be
// handed back asks first, so that a cancellation that came before the release
// always wins.
func (w *Waiter[D]) Abandoned() bool { return atomic.Closed(w.parker.Done()) }

// Claimed reports whether somebody owes w a Wake. It needs the guard.
func (w *Waiter[D]) Claimed() bool { return w.claimed }

// Refused reports whether a Batch holds w with an error. It needs the guard.
func (w *Waiter[D]) Refused() bool { return w.verdict != nil }

// Claim keeps w from withdrawing but leaves it in its place, so that the caller
// can use w.Data without the guard. It needs the guard.
func (w *Waiter[D]) Claim() { w.claimed = true }

// Unclaim undoes Claim. It needs the guard, under which w must have been found
// not Abandoned: an abandoned waiter may already be counting on a Wake.
func (w *Waiter[D]) Unclaim() { w.claimed = false }
