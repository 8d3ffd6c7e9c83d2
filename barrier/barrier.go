package barrier

import (
	"context"
	"fmt"

	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/internal/sys/race"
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

	guard waitq.QueueLock // protects the rest
	// The round that is filling.
	queue   queue
	waiting int
	broken  bool
	// A full round belongs to its last party, its leader. One leader at a time is
	// acting, and the later ones queue for their turn.
	acting  bool
	leaders queue
	resets  uint64
}

type (
	waiter  = waitq.Waiter[struct{}]
	queue   = waitq.Queue[struct{}]
	wakeups = waitq.Batch[struct{}]
)

var waiters waitq.Pool[struct{}]

// order orders each waiter after the caller, for the race detector. The orderings go through
// the waiters because one through the barrier would also order a party that wakes late after
// the arrivals of the next round.
func order[D any](woken *waitq.Batch[D]) {
	if race.Enabled {
		woken.Each(race.Release)
	}
}

func wake[D any](woken *waitq.Batch[D]) {
	order(woken)
	woken.Wake()
}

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
//
//go:norace
func (b *Barrier) Wait(ctx context.Context) (arrival int, err error) {
	checkParties(b.parties)
	hook.Step()
	err = machine.Err(ctx)
	w := waiters.Get(ctx)
	race.Release(w) // see order
	race.Release(&b.waiting)
	b.guard.Lock()
	arrival = b.waiting
	switch {
	case err != nil:
		b.fail(new(wakeups), true)
	case b.broken:
		b.guard.Unlock()
		race.Acquire(&b.broken)
		err = ErrBroken
	case arrival == b.parties-1:
		err = b.lead(w)
	default:
		b.waiting++
		b.queue.PushBack(w)
		b.guard.Unlock()
		err = w.Wait(ctx, func() bool { return b.giveUp(w) })
		race.Acquire(w)
	}
	waiters.Put(w)
	hook.Released()
	if err != nil {
		return -1, err
	}
	return arrival, nil
}

func (b *Barrier) giveUp(w *waiter) bool {
	b.guard.Lock()
	if !b.queue.Cancel(w) {
		b.guard.Unlock()
		return false
	}
	b.fail(new(wakeups), true)
	return true
}

// lead claims the round that the caller has filled, unlocks the guard and gives
// the round its outcome.
//
//go:norace
func (b *Barrier) lead(own *waiter) error {
	var round wakeups
	round.Drain(&b.queue, nil)
	if race.Enabled {
		round.Each(race.Acquire) // see order
	}
	if b.action != nil {
		b.waiting = 0
		return b.act(&round, own)
	}
	b.endRound(&round, nil)
	return nil
}

// act unlocks the guard, runs the action and wakes the round with its outcome.
//
//go:norace
func (b *Barrier) act(round *wakeups, own *waiter) error {
	resets, action := b.resets, b.action
	outcome := ErrBroken // stands if the action never starts, or never returns
	defer func() {
		round.SetResult(outcome)
		wake(round)
	}()
	if !b.awaitTurn(own) {
		return outcome
	}
	defer func() { b.endTurn(outcome != nil, resets) }()
	if err := action(); err != nil {
		outcome = fmt.Errorf("%w: %w", ErrBroken, err)
	} else {
		outcome = nil
	}
	return outcome
}

// awaitTurn unlocks the guard, and waits until no earlier action is running. It reports
// false if the barrier breaks first.
//
//go:norace
func (b *Barrier) awaitTurn(w *waiter) (ok bool) {
	if ok = !b.acting; ok {
		b.acting = true
		b.guard.Unlock()
	} else {
		b.leaders.PushBack(w)
		b.guard.Unlock()
		ok = w.Wait(context.Background(), func() bool { return false }) == nil
		race.Acquire(w)
	}
	race.Acquire(&b.acting)
	return ok
}

// endTurn follows an action. One that failed breaks the barrier, unless a Reset
// since its round filled has already started afresh.
//
//go:norace
func (b *Barrier) endTurn(failed bool, resets uint64) {
	var woken wakeups
	race.Release(&b.acting)
	b.guard.Lock()
	if failed && resets == b.resets {
		b.acting = false
		woken.Drain(&b.leaders, ErrBroken)
		b.fail(&woken, true)
		return
	}
	if b.acting = !b.leaders.Empty(); b.acting {
		woken.Add(b.leaders.Pop(), nil)
	}
	b.guard.Unlock()
	wake(&woken)
}

// fail is endRound with ErrBroken. It leaves the barrier broken, or else whole.
//
//go:norace
func (b *Barrier) fail(woken *wakeups, broken bool) {
	race.Release(&b.broken)
	b.broken = broken
	b.endRound(woken, ErrBroken)
}

// endRound gives the round that was filling its outcome, unlocks the guard, and wakes the
// round along with woken.
//
//go:norace
func (b *Barrier) endRound(woken *wakeups, outcome error) {
	woken.Drain(&b.queue, outcome)
	b.waiting = 0
	b.guard.Unlock()
	wake(woken)
}

// Reset fails the current waiters with [ErrBroken], and makes the barrier whole
// again. It does not wait for an action that is running: that round gets the
// action's outcome, and no longer affects the barrier.
//
//go:norace
func (b *Barrier) Reset() {
	hook.Step()
	var leaders wakeups
	b.guard.Lock()
	b.resets++
	leaders.Drain(&b.leaders, ErrBroken)
	b.fail(&leaders, false)
	hook.Released()
}

// Broken reports whether arrivals get [ErrBroken].
//
//go:norace
func (b *Barrier) Broken() bool {
	hook.Step()
	b.guard.Lock()
	defer b.guard.Unlock()
	race.Acquire(&b.broken)
	return b.broken
}

// Parties returns how many arrivals fill a round.
func (b *Barrier) Parties() int { return b.parties }

// Waiting returns how many parties have arrived in the round that is filling.
//
//go:norace
func (b *Barrier) Waiting() int {
	hook.Step()
	b.guard.Lock()
	defer b.guard.Unlock()
	race.Acquire(&b.waiting)
	return b.waiting
}
