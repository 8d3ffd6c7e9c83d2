package barrier

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/sys/machine"
	"github.com/proberen/proberen/semaphore"
)

// TwoPhase is the two-turnstile barrier (Downey, "The Little Book of Semaphores").
// Parties gather at one turnstile to enter and at the other to leave, and only one
// is open at a time, so nobody can lap the rest. Each gathering passes for all its
// parties or for none.
//
// A party that gives up before its gathering is complete gets ctx.Err() and breaks
// the barrier for good: the others, and later calls, get [ErrBroken].
//
// Exactly as many goroutines as there are parties must use it, each calling Enter
// and Leave in turn. Pick [Barrier], which is about twice as fast, unless you need
// the two halves apart. Make a TwoPhase with [NewTwoPhase].
type TwoPhase struct {
	_ [0]sync.Mutex // makes go vet report a copy
	// Parties are still filing through a turnstile when the first returns, and may then
	// destroy the TwoPhase. So they work on memory of their own.
	state *twoPhase
}

type twoPhase struct {
	parties    int
	turnstiles [2]semaphore.Binary

	mutex      semaphore.Binary // protects the rest
	gathered   int
	gatherings uint64 // complete ones; its low bit names the turnstile to gather at
	broken     bool
}

const (
	entrance = iota
	exit
)

// NewTwoPhase returns a barrier for the given number of parties. It panics if that
// is below one.
func NewTwoPhase(parties int) *TwoPhase {
	checkParties(parties)
	b := &twoPhase{parties: parties}
	b.mutex.Signal()
	return &TwoPhase{state: b}
}

// Enter returns once all parties have entered. It panics if they already have, and
// have not all left.
func (b *TwoPhase) Enter(ctx context.Context) error { return b.state.gather(ctx, entrance) }

// Leave returns once all parties have left. It panics unless all have entered.
func (b *TwoPhase) Leave(ctx context.Context) error { return b.state.gather(ctx, exit) }

// Wait is Enter, then Leave.
func (b *TwoPhase) Wait(ctx context.Context) error {
	state := b.state
	if err := state.gather(ctx, entrance); err != nil {
		return err
	}
	return state.gather(ctx, exit)
}

func (b *twoPhase) gather(ctx context.Context, at uint64) error {
	if b == nil {
		checkParties(0)
	}
	gathering, last, err := b.arrive(machine.Err(ctx), at)
	// The last party goes round the turnstile, rather than queue behind those that it woke.
	if last || err != nil {
		return err
	}
	turnstile := &b.turnstiles[at]
	if err = turnstile.WaitContext(ctx); err == nil {
		turnstile.Signal()
	}
	return b.outcome(gathering, err)
}

func (b *twoPhase) arrive(gaveUp error, at uint64) (gathering uint64, last bool, err error) {
	b.mutex.Wait()
	defer b.mutex.Signal()
	gathering = b.gatherings
	switch {
	case gaveUp != nil:
		b.breakOpen()
		return 0, false, gaveUp
	case b.broken:
		return 0, false, ErrBroken
	case gathering%2 != at:
		panic([...]string{
			entrance: "barrier: Enter before all parties have left",
			exit:     "barrier: Leave before all parties have entered",
		}[at])
	}
	b.gathered++
	if last = b.gathered == b.parties; last {
		b.gathered = 0
		b.gatherings++
		// Everyone is here, so nobody is inside the other turnstile.
		b.turnstiles[1-at].TryWait()
		b.turnstiles[at].Signal()
	}
	return gathering, last, nil
}

// outcome decides for a party that is through the turnstile or has given up at it.
func (b *twoPhase) outcome(gathering uint64, gaveUp error) error {
	b.mutex.Wait()
	defer b.mutex.Signal()
	switch {
	case b.gatherings != gathering:
		return nil
	case gaveUp != nil:
		b.breakOpen()
		return gaveUp
	default:
		return ErrBroken
	}
}

// breakOpen lets everyone through, to find that their gathering is not complete.
func (b *twoPhase) breakOpen() {
	b.broken = true
	b.turnstiles[b.gatherings%2].Signal()
}
