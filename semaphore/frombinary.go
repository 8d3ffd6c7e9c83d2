package semaphore

import (
	"context"
	"math"

	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/internal/sys/race"
)

// FromBinary is a counting semaphore made of three [Binary] semaphores and a plain
// integer, which shows that the binary kind is as powerful as the general one.
// Every Signal lets exactly one Wait through, and waiters are served first come,
// first served. A cancelled wait consumes no signal.
//
// It is for teaching: [Counting] does the same at a fraction of the cost. Make one
// with [NewFromBinary]; every call on the zero value would wait for ever.
type FromBinary struct {
	// turn admits one Wait at a time. With two asleep on delay, their two
	// signals could merge into one.
	turn  Binary
	mutex Binary
	delay Binary // signalled when count climbs from -1 to 0
	count int    // under mutex; -1 while the holder of turn is owed a signal
}

// NewFromBinary returns a semaphore at value. It panics if value is negative.
func NewFromBinary(value int) *FromBinary {
	checkValue(value)
	s := &FromBinary{count: value}
	s.turn.Signal()
	s.mutex.Signal()
	return s
}

// signalUnseen is Signal, hidden from the race detector. That would otherwise order every
// call on a FromBinary after every earlier one, and not only a wait after its signal.
func signalUnseen(b *Binary) {
	race.Disable()
	b.Signal()
	race.Enable()
}

// Wait takes one from the value, waiting until that is possible.
func (s *FromBinary) Wait() { _ = s.WaitContext(context.Background()) }

// WaitContext is Wait, but returns ctx.Err(), having taken nothing, once ctx ends.
//
//go:norace
func (s *FromBinary) WaitContext(ctx context.Context) error {
	if err := s.turn.permits.waitOn(ctx, &s.delay.permits); err != nil {
		return err
	}
	defer signalUnseen(&s.turn)

	s.mutex.Wait()
	// Under the mutex, no signal can come between this look and the count.
	if err := machine.Err(ctx); err != nil {
		signalUnseen(&s.mutex)
		return err
	}
	s.count--
	owed := s.count < 0
	signalUnseen(&s.mutex)
	if !owed {
		race.Acquire(&s.count)
		return nil
	}

	err := s.delay.WaitContext(ctx)
	// This also waits for the signaller to finish, so that the caller may destroy s.
	s.mutex.Wait()
	if err != nil {
		s.delay.TryWait() // a signal that came too late goes back into count
		s.count++
	} else {
		race.Acquire(&s.count)
	}
	signalUnseen(&s.mutex)
	return err
}

// TryWait takes one from the value if it is positive and no other call is under
// way, and reports whether it did.
//
//go:norace
func (s *FromBinary) TryWait() bool {
	if !s.turn.TryWait() {
		return false
	}
	defer signalUnseen(&s.turn)
	if !s.mutex.TryWait() {
		return false
	}
	defer signalUnseen(&s.mutex)
	if s.count == 0 {
		return false
	}
	s.count--
	race.Acquire(&s.count)
	return true
}

// Signal lets the longest waiter through, or adds one to the value. It panics if
// that would exceed math.MaxInt.
//
//go:norace
func (s *FromBinary) Signal() {
	hook.Blame(&s.delay.permits)
	race.Release(&s.count)
	s.mutex.Wait()
	defer signalUnseen(&s.mutex)
	if s.count == math.MaxInt {
		panic(overflowMessage)
	}
	s.count++
	if s.count == 0 {
		signalUnseen(&s.delay)
	}
}
