package barrier

import "github.com/proberen/proberen/internal/machine"

// plainWaits is the waits at a Barrier that cannot be cancelled and have no action to wait
// for. They need no waiter each, which makes them about as cheap as those on a sync.Cond.
type plainWaits struct {
	// rounds is apart from its Barrier, which may be destroyed while a party is still in
	// there. A round that fails closes it, and the next plain wait makes another.
	rounds  *machine.EventCount
	passed  uint64 // how many rounds with plain waits have
	present bool   // the round that is filling has one
}

func (b *Barrier) waitPlain() (arrival int, err error) {
	b.guard.Lock()
	for b.plain.rounds == nil && !b.broken {
		b.guard.Unlock()
		fresh := new(machine.EventCount)
		if b.guard.Lock(); b.plain.rounds == nil {
			b.plain.rounds = fresh
		}
	}
	switch arrival = b.waiting; {
	case b.broken:
		b.guard.Unlock()
		return -1, ErrBroken
	case arrival == b.parties-1:
		return arrival, b.lead(nil)
	}
	b.waiting++
	b.plain.present = true
	plain := b.plain
	b.guard.Unlock()
	if !plain.rounds.Await(plain.passed + 1) {
		return -1, ErrBroken
	}
	return arrival, nil
}

// endRound returns the plain waits of the round that is filling, to be woken without the guard.
//
//go:norace
func (p *plainWaits) endRound(passed bool) (round plainRound) {
	if !p.present {
		return round
	}
	round, p.present = plainRound{p.rounds, p.passed, !passed}, false
	if passed {
		p.passed++
		round.passed++
	} else {
		p.rounds = nil
	}
	return round
}

type plainRound struct {
	rounds *machine.EventCount // nil if the round had no plain waits
	passed uint64
	failed bool
}

// wake comes after that of the round's waiters, which waits until they are done with the Barrier.
func (r plainRound) wake() {
	if r.rounds != nil {
		r.rounds.Advance(r.passed, r.failed)
	}
}
