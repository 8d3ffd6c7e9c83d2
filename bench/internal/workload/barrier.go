package workload

import (
	"context"
	"sync"

	"github.com/proberen/proberen/barrier"
)

// Barrier compares the barriers, in waits that cannot be cancelled.
// An operation is one round of all the goroutines.
var Barrier = Family{Name: "barrier", Stride: oneRound, Least: leastRound, Subjects: []Subject{
	{Name: "sync.Cond", New: func(load Load) Op {
		b := Alone[condBarrier]()
		b.parties, b.passed.L = load.Goroutines, &b.mutex
		return func(w *Worker) { b.wait(); w.Pass() }
	}},
	{Name: "barrier.Barrier", Peer: "sync.Cond", New: func(load Load) Op {
		b := barrier.New(load.Goroutines)
		return func(w *Worker) { _, _ = b.Wait(context.Background()); w.Pass() }
	}},
	{Name: "barrier.Phaser", Peer: "sync.Cond", New: func(load Load) Op {
		p := barrier.NewPhaser(load.Goroutines)
		return func(w *Worker) { _ = p.Await(context.Background(), p.Arrive()); w.Pass() }
	}},
	{Name: "barrier.TwoPhase", Peer: "sync.Cond", New: func(load Load) Op {
		b := barrier.NewTwoPhase(load.Goroutines)
		return func(w *Worker) { _ = b.Wait(context.Background()); w.Pass() }
	}},
}}

// CancellableBarrier is like Barrier, but waits under a context that can be cancelled. A
// sync.Cond cannot do that, so the peer is made of a channel.
var CancellableBarrier = Family{Name: Barrier.Name, Stride: oneRound, Least: leastRound, Subjects: []Subject{
	cancellableBarrier("channel", "", newChannelBarrier),
	cancellableBarrier("barrier.Barrier", "channel", newBarrier),
	cancellableBarrier("barrier.Phaser", "channel", newPhaser),
}}

func cancellableBarrier(name, peer string, makeBarrier func(parties int) barrierWait) Subject {
	return Subject{Name: name, Peer: peer, New: func(load Load) Op {
		wait := makeBarrier(load.Goroutines)
		return func(w *Worker) { _ = wait(w.Ctx); w.Pass() }
	}}
}

// barrierWait is the call by which a party passes one round of some barrier.
type barrierWait func(context.Context) error

func newBarrier(parties int) barrierWait {
	b := barrier.New(parties)
	return func(ctx context.Context) error { _, err := b.Wait(ctx); return err }
}

func newPhaser(parties int) barrierWait {
	p := barrier.NewPhaser(parties)
	return func(ctx context.Context) error { return p.Await(ctx, p.Arrive()) }
}

func newChannelBarrier(parties int) barrierWait {
	b := Alone[channelBarrier]()
	b.parties, b.passed = parties, make(chan struct{})
	return b.wait
}

// oneRound is the Stride of a barrier: one call by each party completes one round.
func oneRound(int) int { return 1 }

// channelBarrier is the cancellable barrier that one writes with the standard library: a counter
// under a mutex, and a channel that the last party closes.
type channelBarrier struct {
	parties int

	mutex   sync.Mutex // protects the fields below
	arrived int
	passed  chan struct{}
}

func (b *channelBarrier) wait(ctx context.Context) error {
	b.mutex.Lock()
	passed := b.passed
	if b.arrived++; b.arrived == b.parties {
		b.arrived, b.passed = 0, make(chan struct{})
		b.mutex.Unlock()
		close(passed)
		return nil
	}
	b.mutex.Unlock()
	select {
	case <-passed:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// condBarrier is the uncancellable barrier that one writes with the standard library.
type condBarrier struct {
	mutex                        sync.Mutex
	passed                       sync.Cond
	parties, arrived, generation int
}

func (b *condBarrier) wait() {
	b.mutex.Lock()
	if b.arrived++; b.arrived == b.parties {
		b.arrived = 0
		b.generation++
		b.passed.Broadcast()
	} else {
		for mine := b.generation; mine == b.generation; {
			b.passed.Wait()
		}
	}
	b.mutex.Unlock()
}
