package bakery

import (
	"context"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// shop is Lamport's protocol. It rests on each customer's stores being seen
// before its later loads, so every store is a full atomic one.
type shop struct{ customers []customer }

// A customer's words are written by that customer alone.
type customer struct {
	choosing atomic.Uint32
	// number is 0 for a customer who wants nothing. The highest grows by at most
	// one per attempt, so 64 bits outlast any program.
	number atomic.Uint64
	_      cpu.CacheLinePad
}

func (s *shop) Enter(ctx context.Context, id int) error {
	number, other := s.takeNumber(id), 0
	err := backoff.UntilContext(ctx, backoff.Watch, func() bool {
		other = s.nextAhead(other, id, number)
		return other == len(s.customers)
	})
	if err != nil {
		s.Exit(id)
	}
	return err
}

func (s *shop) TryEnter(id int) bool {
	// Without this first look, a stream of tries could keep a waiter from ever
	// seeing us done choosing.
	if s.highest() != 0 {
		return false
	}
	if s.nextAhead(0, id, s.takeNumber(id)) < len(s.customers) {
		s.Exit(id)
		return false
	}
	return true
}

//go:norace
func (s *shop) Exit(id int) { s.customers[id].number.Store(0) }

func (s *shop) takeNumber(id int) uint64 {
	me := &s.customers[id]
	me.choosing.Store(1)
	number := s.highest() + 1
	me.number.Store(number)
	me.choosing.Store(0)
	return number
}

func (s *shop) highest() (number uint64) {
	for i := range s.customers {
		number = max(number, s.customers[i].number.Load())
	}
	return number
}

// nextAhead returns the first customer, from other on, who is or could turn out to be ahead
// of id, or else the number of customers. Those that it passes need no second look: any
// number that they take from then on is higher than ours.
func (s *shop) nextAhead(other, id int, number uint64) int {
	for other < len(s.customers) && (other == id || !s.customers[other].mayPrecede(number, other < id)) {
		other++
	}
	return other
}

func (c *customer) mayPrecede(number uint64, winsTie bool) bool {
	if c.choosing.Load() == 1 {
		return true
	}
	theirs := c.number.Load()
	return theirs != 0 && (theirs < number || theirs == number && winsTie)
}
