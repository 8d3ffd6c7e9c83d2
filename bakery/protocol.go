package bakery

import (
	"context"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// protocol is Lamport's algorithm. It is correct only if the others see each participant's stores
// before its later loads, so every access is a sequentially consistent atomic one.
type protocol struct{ slots []slot }

// A slot is written by one participant alone, and has a cache line to itself.
type slot struct {
	choosing atomic.Uint32 // 1 while the participant is taking a number
	// number is 0 while the participant neither holds nor wants the lock. The highest number grows
	// by at most one for each attempt, so 64 bits will not overflow.
	number atomic.Uint64
	_      cpu.CacheLinePad
}

func (p *protocol) Enter(ctx context.Context, id int) error {
	number, other := p.takeNumber(id), 0
	err := backoff.UntilContext(ctx, backoff.Watch, func() bool {
		other = p.nextAhead(other, id, number)
		return other == len(p.slots)
	})
	if err != nil {
		p.Exit(id)
	}
	return err
}

func (p *protocol) TryEnter(id int) bool {
	// Check before taking a number. Otherwise a stream of failing tries could keep a waiter from
	// ever seeing that we have finished choosing.
	if p.highest() != 0 {
		return false
	}
	if p.nextAhead(0, id, p.takeNumber(id)) < len(p.slots) {
		p.Exit(id)
		return false
	}
	return true
}

//go:norace
func (p *protocol) Exit(id int) { p.slots[id].number.Store(0) }

func (p *protocol) takeNumber(id int) uint64 {
	me := &p.slots[id]
	me.choosing.Store(1)
	number := p.highest() + 1
	me.number.Store(number)
	me.choosing.Store(0)
	return number
}

func (p *protocol) highest() (number uint64) {
	for i := range p.slots {
		number = max(number, p.slots[i].number.Load())
	}
	return number
}

// nextAhead returns the first participant, from other on, that is ahead of id or could turn out to
// be. If there is none it returns the number of participants. Those that it skips need not be
// checked again, because any number that they take from then on is higher than ours.
func (p *protocol) nextAhead(other, id int, number uint64) int {
	for other < len(p.slots) && (other == id || !p.slots[other].mayPrecede(number, other < id)) {
		other++
	}
	return other
}

// mayPrecede reports whether the slot's participant is choosing a number, or has one that is served
// before the given one. Of two equal numbers, the one with the lower id is served first.
func (s *slot) mayPrecede(number uint64, winsTie bool) bool {
	if s.choosing.Load() == 1 {
		return true
	}
	theirs := s.number.Load()
	return theirs != 0 && (theirs < number || theirs == number && winsTie)
}
