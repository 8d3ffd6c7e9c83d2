package semaphore

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/keyed"
	"github.com/proberen/proberen/internal/hook"
)

// Keyed is a [Weighted] for each key: a limit per user or tenant. Different keys never
// block each other, and a key takes memory only while it is held or awaited. The waiters
// for one key are served first come, first served. A cancelled one takes nothing, and lets
// through those that it alone was holding back.
//
// A key that cannot be hashed, or is not equal to itself as NaN is not, panics with nothing
// changed. Pick a Weighted for each key if their sizes differ or change.
//
// Make one with [NewKeyed]; in the zero value every key has size 0.
type Keyed[K comparable] struct {
	table keyed.Table[K, keyWeights, *keyWeights]
}

// NewKeyed returns a semaphore in which each key has the given size and options. It panics
// if size is negative.
func NewKeyed[K comparable](size int64, opts ...Option) *Keyed[K] {
	checkSize(size)
	r := newRules(opts)
	s := new(Keyed[K])
	s.table.Init = func(w *keyWeights) { w.weighted.init(size, r) }
	return s
}

// Acquire takes weight n of key, waiting until it fits and the key's earlier waiters are
// served. On error it has taken nothing; the error is ctx.Err(), [ErrOversize] or
// [ErrQueueFull]. It panics if n is negative.
func (s *Keyed[K]) Acquire(ctx context.Context, key K, n int64) error {
	return s.table.Acquire(ctx, key, permit(n))
}

// TryAcquire takes weight n of key if it fits and nobody is queued for key, and reports
// whether it did. It panics if n is negative.
func (s *Keyed[K]) TryAcquire(key K, n int64) bool { return s.table.TryAcquire(key, permit(n)) }

// Release gives back weight n of key. It panics if n is negative or more than is held.
func (s *Keyed[K]) Release(key K, n int64) { s.table.Release(key, permit(n)) }

// Do calls f while holding weight n of key, and releases it even if f panics. It returns
// Acquire's error without calling f, or else f's.
func (s *Keyed[K]) Do(ctx context.Context, key K, n int64, f func() error) error {
	checkFunc(f)
	if err := s.Acquire(ctx, key, n); err != nil {
		return err
	}
	defer s.Release(key, n)
	return f()
}

// Stats returns the state of key at one instant. That of an idle key is the size alone.
func (s *Keyed[K]) Stats(key K) (stats Stats) {
	s.table.Inspect(key, func(w *keyWeights) { stats = w.weighted.stats() })
	return stats
}

// Len returns how many keys are held or awaited. Beside other calls it is no snapshot.
func (s *Keyed[K]) Len() int { return s.table.Len() }

func permit(n int64) keyed.Hold {
	checkWeight(n)
	return keyed.Hold{Mode: hook.Permit, Weight: n}
}

// keyWeights is a Weighted as a keyed.Value.
type keyWeights struct{ weighted Weighted }

func (*keyWeights) Package() string { return "semaphore" }

func (w *keyWeights) Acquire(ctx context.Context, h keyed.Hold) error {
	return w.weighted.acquire(ctx, h.Weight)
}

func (w *keyWeights) TryAcquire(h keyed.Hold) bool         { return w.weighted.tryAcquire(h.Weight) }
func (w *keyWeights) Release(h keyed.Hold) backoff.HandOff { return w.weighted.release(h.Weight) }

func (w *keyWeights) Take(h keyed.Hold) bool {
	return w.weighted.take(w.weighted.state.Load(), h.Weight)
}
func (w *keyWeights) Give(h keyed.Hold) bool { return w.weighted.give(h.Weight) }

func (w *keyWeights) Idle() bool {
	_, held := unpack(w.weighted.state.Load())
	return held == 0
}
