package barrier

import (
	"context"
	"math"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/waitq"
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
	phase atomic.Uint64 // changes only under guard

	guard   waitq.Guard // protects the rest
	tempo   waitq.Tempo
	parties int
	arrived int // below parties, unless both are 0
	// Each waiter carries its phase. Those for later phases wait apart, in the
	// order of their phases.
	current, later waitq.Queue[uint64]
}

var phaseWaiters waitq.Pool[uint64]

// NewPhaser returns a phaser in phase 0. It panics if parties is negative.
func NewPhaser(parties int) *Phaser {
	if parties < 0 {
		panic("barrier: negative number of parties")
	}
	return &Phaser{parties: parties}
}

// Register adds a party, which the current phase and all later ones wait for.
func (p *Phaser) Register() {
	p.guard.Lock()
	defer p.guard.Unlock()
	if p.parties == math.MaxInt {
		panic("barrier: Register would overflow the number of parties")
	}
	p.parties++
}

// Deregister removes a party that has not arrived in the current phase. If it was
// the last one missing the phase is complete, even if no party is left. It panics
// if there are no parties.
func (p *Phaser) Deregister() {
	p.lockWithParty("barrier: Deregister on a Phaser with no parties")
	p.parties--
	p.advanceAndUnlock()
}

// Arrive records an arrival and returns the phase that it counted in. It never
// blocks. It panics if there are no parties.
func (p *Phaser) Arrive() (phase uint64) {
	p.lockWithParty("barrier: Arrive on a Phaser with no parties")
	phase = p.phase.Load()
	p.arrived++
	p.advanceAndUnlock()
	return phase
}

// Await waits until the given phase is complete, which a past one already is. It
// returns ctx.Err() if ctx ends first, or had ended before the call.
func (p *Phaser) Await(ctx context.Context, phase uint64) error {
	if err := ctx.Err(); err != nil || phase < p.phase.Load() {
		return err
	}
	w := phaseWaiters.Get(ctx.Done())
	defer phaseWaiters.Put(w)
	w.Data = phase
	p.guard.Lock()
	switch now := p.phase.Load(); {
	case phase < now:
		p.guard.Unlock()
		return nil
	case phase == now:
		p.current.PushBack(w)
	case p.later.Empty() || phase <= p.later.Front().Data:
		p.later.PushFront(w)
	default:
		p.later.Insert(w, func(theirs *uint64) bool { return phase < *theirs })
	}
	return w.Wait(ctx, &p.guard, func() {
		if phase == p.phase.Load() {
			p.current.Remove(w)
		} else {
			p.later.Remove(w)
		}
		p.guard.Unlock()
	})
}

// Phase returns the current phase, which is also how many are complete.
func (p *Phaser) Phase() uint64 { return p.phase.Load() }

func (p *Phaser) lockWithParty(otherwise string) {
	p.guard.Lock()
	if p.parties == 0 {
		p.guard.Unlock()
		panic(otherwise)
	}
}

// advanceAndUnlock completes the phase if nobody is missing.
func (p *Phaser) advanceAndUnlock() {
	var woken waitq.Batch[uint64]
	if p.arrived == p.parties {
		p.arrived = 0
		woken.Drain(&p.current, nil)
		woken.KeepTempo(&p.tempo)
		now := p.phase.Add(1)
		for !p.later.Empty() && p.later.Front().Data == now {
			p.current.PushBack(p.later.Pop())
		}
	}
	p.guard.Unlock()
	woken.Wake()
}
