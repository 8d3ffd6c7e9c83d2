package bakery

import (
	"context"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/machine"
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
	number := s.takeNumber(id)
	var pace backoff.Spinner
	for other := range s.customers {
		for s.mayPrecede(other, id, number) {
			if err := machine.Err(ctx); err != nil {
				s.Exit(id)
				return err
			}
			pace.Wait()
			hook.Spinning(ctx)
		}
	}
	return nil
}

func (s *shop) TryEnter(id int) bool {
	// Without this first look, a stream of tries could keep a waiter from ever
	// seeing us done choosing.
	if s.highest() != 0 {
		return false
	}
	number := s.takeNumber(id)
	for other := range s.customers {
		if s.mayPrecede(other, id, number) {
			s.Exit(id)
			return false
		}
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

// mayPrecede reports whether other is, or could turn out to be, ahead of id.
// Once it is false it needs no second look: any number that other takes from then
// on is higher than ours.
func (s *shop) mayPrecede(other, id int, number uint64) bool {
	if other == id {
		return false
	}
	rival := &s.customers[other]
	if rival.choosing.Load() == 1 {
		return true
	}
	theirs := rival.number.Load()
	return theirs != 0 && (theirs < number || theirs == number && other < id)
}
