package barrier

import (
	"context"
	"math"

	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/internal/sys/race"
)

// Phaser is a barrier whose parties come and go, and which separates arriving from
// waiting. A phase is complete once every party has arrived or deregistered, and
// then all its waiters are released. Anyone may wait, party or not.
//
// It never breaks: a cancelled Await affects nobody else, and its arrival still
// counts. Parties have no identity, so one that arrives twice in a phase is taken
// for two. Pick [Barrier] if one party giving up should fail the rest.
//
// The zero value has no parties, and is in phase 0.
type Phaser struct {
	state   waitq.State // the current phase; its guard protects the rest
	parties int
	arrived int                  // below parties, unless both are 0
	waiters waitq.Tree[struct{}] // by phase
}

type phaseWaiter = waitq.Waiter[waitq.Keyed[struct{}]]

var phaseWaiters waitq.Pool[waitq.Keyed[struct{}]]

// NewPhaser returns a phaser in phase 0. It panics if parties is negative.
func NewPhaser(parties int) *Phaser {
	if parties < 0 {
		panic("barrier: negative number of parties")
	}
	return &Phaser{parties: parties}
}

// Register adds a party, which the current phase and all later ones wait for.
//
//go:norace
func (p *Phaser) Register() {
	hook.Step()
	defer p.state.Unlock(p.state.Lock())
	if p.parties == math.MaxInt {
		panic("barrier: Register would overflow the number of parties")
	}
	p.parties++
}

// Deregister removes a party that has not arrived in the current phase. If it was
// the last one missing the phase is complete, even if no party is left. It panics
// if there are no parties.
func (p *Phaser) Deregister() { p.account(1, 0, "barrier: Deregister on a Phaser with no parties") }

// Arrive records an arrival and returns the phase that it counted in. It never
// blocks. It panics if there are no parties.
func (p *Phaser) Arrive() (phase uint64) {
	return p.account(0, 1, "barrier: Arrive on a Phaser with no parties")
}

// account records a departure or an arrival, and completes the phase if nobody is missing.
//
//go:norace
func (p *Phaser) account(departed, arrived int, misuse string) (phase uint64) {
	hook.Step()
	race.Release(&p.arrived)
	phase = p.state.Lock()
	if p.parties == 0 {
		p.state.Unlock(phase)
		panic(misuse)
	}
	p.parties -= departed
	p.arrived += arrived
	var woken waitq.Batch[waitq.Keyed[struct{}]]
	next := phase
	if p.arrived == p.parties {
		p.arrived = 0
		next++
		for w := p.waiters.From(0); w != nil && w.Data.Key == phase; w = p.waiters.From(0) {
			p.waiters.Remove(w)
			woken.Add(w, nil)
		}
		race.Acquire(&p.arrived)
		race.Release(&p.state)
	}
	p.state.Unlock(next)
	wake(&woken)
	hook.Released()
	return phase
}

// Await waits until the given phase is complete, which a past one already is. It
// returns ctx.Err() if ctx had ended before the call, or ends while it waits; an end
// that it has yet to notice when the phase completes comes too late.
func (p *Phaser) Await(ctx context.Context, phase uint64) error {
	hook.Step()
	if err := machine.Err(ctx); err != nil {
		return err
	}
	if now := p.state.Load(); phase < now && now != waitq.QueueLocked {
		race.Acquire(&p.state)
		return nil
	}
	w := phaseWaiters.Get(ctx)
	defer phaseWaiters.Put(w)
	now := p.state.Lock()
	if phase < now {
		p.state.Unlock(now)
		race.Acquire(&p.state)
		return nil
	}
	p.waiters.Insert(w, phase)
	p.state.Unlock(now)
	err := w.Wait(ctx, func() bool { return p.withdraw(w) })
	race.Acquire(w)
	hook.Released()
	return err
}

func (p *Phaser) withdraw(w *phaseWaiter) bool {
	defer p.state.Unlock(p.state.Lock())
	if w.Claimed() {
		return false
	}
	p.waiters.Remove(w)
	return true
}

// Phase returns the current phase, which is also how many are complete.
func (p *Phaser) Phase() uint64 {
	hook.Step()
	defer race.Acquire(&p.state)
	return p.state.Get()
}
