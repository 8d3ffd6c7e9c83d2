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
	// The waiters for the current phase, and for each later one that has any.
	current queue
	later   map[uint64]queue
}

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
// returns ctx.Err() if ctx had ended before the call, or ends while it waits; an end
// that it has yet to notice when the phase completes comes too late.
func (p *Phaser) Await(ctx context.Context, phase uint64) error {
	if err := ctx.Err(); err != nil || phase < p.phase.Load() {
		return err
	}
	w := waiters.Get(ctx.Done())
	defer waiters.Put(w)
	p.guard.Lock()
	if phase < p.phase.Load() {
		p.guard.Unlock()
		return nil
	}
	q := p.queueOf(phase)
	q.PushBack(w)
	p.setQueue(phase, q)
	return w.Wait(ctx, &p.guard, func() {
		q := p.queueOf(phase)
		q.Remove(w)
		p.setQueue(phase, q)
		p.guard.Unlock()
	})
}

// queueOf returns the queue of a phase that is not complete. A change to it takes
// effect with setQueue. Both need the guard.
func (p *Phaser) queueOf(phase uint64) queue {
	if phase == p.phase.Load() {
		return p.current
	}
	return p.later[phase]
}

func (p *Phaser) setQueue(phase uint64, q queue) {
	switch {
	case phase == p.phase.Load():
		p.current = q
	case q.Empty():
		delete(p.later, phase)
	case p.later == nil:
		p.later = map[uint64]queue{phase: q}
	default:
		p.later[phase] = q
	}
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
	var woken wakeups
	if p.arrived == p.parties {
		p.arrived = 0
		woken.Drain(&p.current, nil)
		woken.KeepTempo(&p.tempo)
		if now := p.phase.Add(1); len(p.later) > 0 {
			p.current = p.later[now]
			delete(p.later, now)
		}
	}
	p.guard.Unlock()
	woken.Wake()
}
