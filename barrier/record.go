package barrier

import "github.com/proberen/proberen/internal/atomic"

// A record tells the parties in a Barrier's crowd whether their round failed, however
// late they ask. Rounds share one word until one of them fails, so only a failure
// leads to an allocation.
//
// It needs the barrier's guard. The zero value is ready to use.
type record struct{ filling receipt }

type receipt struct {
	round  uint64
	failed *atomic.Uint64 // one more than the round that failed, or 0
}

// issue returns the receipt for the round that is filling.
func (r *record) issue() receipt {
	if r.filling.failed == nil {
		r.filling.failed = new(atomic.Uint64)
	}
	return r.filling
}

func (r *record) pass() { r.filling.round++ }

func (r *record) fail() {
	if r.filling.failed != nil {
		r.filling.failed.Store(r.filling.round + 1)
		r.filling.failed = nil
	}
}

// broken needs no guard, once the round is over.
func (r receipt) broken() bool { return r.failed.Load() == r.round+1 }
