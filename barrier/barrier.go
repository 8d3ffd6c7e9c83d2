package barrier

import (
	"context"
	"fmt"

	"github.com/proberen/proberen/internal/waitq"
)

// Barrier is a reusable barrier for a fixed number of parties. Arrivals fill
// rounds in order, so more goroutines than parties simply fill later rounds. A
// round passes for all its parties or for none.
//
// A party that gives up gets ctx.Err() and breaks the barrier: the others, and
// later arrivals, get [ErrBroken] until Reset. Once a round is full, its parties
// can no longer give up.
//
// Pick [Phaser] if the parties change, or if one giving up should not fail the
// rest. Make a Barrier with [New].
type Barrier struct {
	parties int
	action  func() error

	guard waitq.Guard // protects the rest
	tempo waitq.Tempo
	// The round that is filling.
	queue   queue
	crowd   waitq.Crowd // those who cannot give up, unless an action will keep them waiting
	record  record
	waiting int
	broken  bool
	// A full round belongs to its last party, its leader. One leader at a time is
	// acting, and the later ones queue for their turn.
	acting  bool
	leaders queue
	resets  uint64
}

type (
	queue   = waitq.Queue[struct{}]
	wakeups = waitq.Batch[struct{}]
)

var waiters waitq.Pool[struct{}]

// Option configures [New].
type Option func(*settings)

type settings struct{ action func() error }

// WithAction has f run once a round, by the last party to arrive, before anyone
// is released. The actions of successive rounds never overlap.
//
// If f returns an error the barrier breaks, and the errors of that round match
// both it and [ErrBroken] under errors.Is. If f panics the barrier breaks, and the
// panic goes on up the goroutine that ran it. f may call any method but Wait.
func WithAction(f func() error) Option {
	return func(s *settings) { s.action = f }
}

// New returns a barrier for the given number of parties. It panics if that is
// below one.
func New(parties int, opts ...Option) *Barrier {
	checkParties(parties)
	var s settings
	for _, opt := range opts {
		if opt == nil {
			panic("barrier: nil Option")
		}
		opt(&s)
	}
	return &Barrier{parties: parties, action: s.action}
}

// Wait arrives, and waits until the round is full and its action has run. It
// returns the order of arrival, from 0 for the first to parties-1 for the last.
// On error, which is ctx.Err() or matches [ErrBroken], it returns -1. Arriving with
// a context that has ended counts as giving up.
func (b *Barrier) Wait(ctx context.Context) (arrival int, err error) {
	checkParties(b.parties)
	done := ctx.Done()
	if done != nil {
		err = ctx.Err()
	}
	b.guard.Lock()
	arrival = b.waiting
	switch {
	case err != nil:
		b.breakAndUnlock()
	case b.broken:
		b.guard.Unlock()
		err = ErrBroken
	case arrival == b.parties-1:
		err = b.lead()
	case done == nil && b.action == nil:
		b.waiting++
		round := b.record.issue()
		b.crowd.Join(&b.guard)
		b.crowd.Sleep()
		if round.broken() {
			err = ErrBroken
		}
	default:
		w := waiters.Get(done)
		b.waiting++
		b.queue.PushBack(w)
		err = w.Wait(ctx, &b.guard, func() {
			b.queue.Remove(w)
			b.breakAndUnlock()
		})
		waiters.Put(w)
	}
	if err != nil {
		return -1, err
	}
	return arrival, nil
}

// lead claims the round that the caller has filled, unlocks the guard and gives
// the round its outcome.
func (b *Barrier) lead() error {
	var round wakeups
	round.Drain(&b.queue, nil)
	b.waiting = 0
	round.KeepTempo(&b.tempo)
	if b.action != nil {
		return b.act(&round)
	}
	b.record.pass()
	b.crowd.WakeAll()
	b.guard.Unlock()
	round.Wake()
	return nil
}

// act unlocks the guard, runs the action and wakes the round with its outcome.
func (b *Barrier) act(round *wakeups) error {
	resets := b.resets
	if err := b.awaitTurn(); err != nil {
		round.WakeWith(err)
		return err
	}

	outcome := ErrBroken // stands if the action never returns
	defer func() {
		b.endTurn(outcome != nil, resets)
		round.WakeWith(outcome)
	}()
	if err := b.action(); err != nil {
		outcome = fmt.Errorf("%w: %w", ErrBroken, err)
	} else {
		outcome = nil
	}
	return outcome
}

// awaitTurn unlocks the guard, and waits until no earlier action is running.
func (b *Barrier) awaitTurn() error {
	if !b.acting {
		b.acting = true
		b.guard.Unlock()
		return nil
	}
	w := waiters.Get(nil)
	defer waiters.Put(w)
	b.leaders.PushBack(w)
	return w.Wait(context.Background(), &b.guard, nil)
}

// endTurn follows an action. One that failed breaks the barrier, unless a Reset
// since its round filled has already started afresh.
func (b *Barrier) endTurn(failed bool, resets uint64) {
	var woken wakeups
	b.guard.Lock()
	if failed && resets == b.resets {
		b.broken = true
		woken = b.takeAll()
	}
	if b.acting = !b.leaders.Empty(); b.acting {
		woken.Add(b.leaders.Pop(), nil)
	}
	b.guard.Unlock()
	woken.Wake()
}

// failRound claims, to fail them, the waiters of the filling round, and starts the next.
func (b *Barrier) failRound() (round wakeups) {
	round.Drain(&b.queue, ErrBroken)
	if !b.crowd.Empty() {
		b.record.fail()
		b.crowd.WakeAll()
	}
	b.waiting = 0
	return round
}

// takeAll claims, to fail them, all rounds whose action has not started.
func (b *Barrier) takeAll() wakeups {
	all := b.failRound()
	all.Drain(&b.leaders, ErrBroken)
	return all
}

func (b *Barrier) breakAndUnlock() {
	b.broken = true
	round := b.failRound()
	b.guard.Unlock()
	round.Wake()
}

// Reset fails the current waiters with [ErrBroken], and makes the barrier whole
// again. It does not wait for an action that is running: that round gets the
// action's outcome, and no longer affects the barrier.
func (b *Barrier) Reset() {
	b.guard.Lock()
	b.broken = false
	b.resets++
	all := b.takeAll()
	b.guard.Unlock()
	all.Wake()
}

// Broken reports whether arrivals get [ErrBroken].
func (b *Barrier) Broken() bool {
	b.guard.Lock()
	defer b.guard.Unlock()
	return b.broken
}

// Parties returns how many arrivals fill a round.
func (b *Barrier) Parties() int { return b.parties }

// Waiting returns how many parties have arrived in the round that is filling.
func (b *Barrier) Waiting() int {
	b.guard.Lock()
	defer b.guard.Unlock()
	return b.waiting
}
