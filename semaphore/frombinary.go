package semaphore

import (
	"context"
	"math"

	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/internal/sys/race"
)

// FromBinary is a counting semaphore for teaching. It is made of three [Binary] semaphores and an
// ordinary integer, which shows that binary semaphores are as powerful as counting ones.
//
// Every Signal lets exactly one Wait through, and waiters are served first come, first served.
// [FromBinary.WaitContext] can be cancelled, and a cancelled wait consumes no signal.
//
// In a real program pick [Counting], which does the same at a fraction of the cost.
//
// Make one with [NewFromBinary]: on the zero value, Wait and Signal would block for ever. A
// FromBinary must not be copied after first use.
type FromBinary struct {
	// turn lets one Wait at a time go further. If two could wait on delay, the two signals meant
	// for them could merge into one.
	turn  Binary
	mutex Binary
	delay Binary // signalled when count climbs from -1 to 0
	count int    // protected by mutex; -1 while the holder of turn waits for a signal
}

// NewFromBinary returns a semaphore with the given value. It panics if value is negative.
func NewFromBinary(value int) *FromBinary {
	checkValue(value)
	s := &FromBinary{count: value}
	s.turn.Signal()
	s.mutex.Signal()
	return s
}

// signalUnseen calls b.Signal, hidden from the race detector. Otherwise the detector would order
// every call on a FromBinary after every earlier one, and miss races in the user's program. It
// should only order a wait after its signal.
func signalUnseen(b *Binary) {
	race.Disable()
	b.Signal()
	race.Enable()
}

// Wait waits until the value is positive, and takes one from it. It cannot be cancelled;
// WaitContext can.
func (s *FromBinary) Wait() { _ = s.WaitContext(context.Background()) }

// WaitContext is like Wait, but if ctx ends first, it returns ctx.Err() and consumes no signal.
//
//go:norace
func (s *FromBinary) WaitContext(ctx context.Context) error {
	if err := s.turn.permits.waitOn(ctx, &s.delay.permits); err != nil {
		return err
	}
	defer signalUnseen(&s.turn)

	s.mutex.Wait()
	// The context is checked here, and not by acquire.Wait, because while mutex is held no signal
	// can come between the check and the change to count.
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
	// Taking mutex also waits for the signaller to finish, so that the caller may then destroy s.
	s.mutex.Wait()
	if err != nil {
		s.delay.TryWait() // a signal that came too late stays in count, for the next Wait
		s.count++
	} else {
		race.Acquire(&s.count)
	}
	signalUnseen(&s.mutex)
	return err
}

// TryWait takes one from the value if it is positive and no other call is under way, and reports
// whether it did. It never waits.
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

// Signal lets the longest waiter through. If nobody is waiting, it adds one to the value, and
// panics if that would exceed math.MaxInt.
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
