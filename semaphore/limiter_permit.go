package semaphore

import "github.com/proberen/proberen/internal/sys/atomic"

// Permit is the weight that a [Limiter] has granted to one request. It belongs to no goroutine,
// so it may be passed to the one that does the work. The zero value holds nothing. A Permit must
// not be copied.
type Permit struct {
	released atomic.Uint32
	hold     interface{ releaseAndForget() } // never changes
}

// newPermit allocates a Permit and its hold together. Permit itself cannot contain the hold,
// because it has no type parameter.
func newPermit[K comparable](h limiterHold[K]) *Permit {
	both := &struct {
		permit Permit
		hold   limiterHold[K]
	}{hold: h}
	both.permit.hold = &both.hold
	return &both.permit
}

// Release gives the weight back, and admits the waiters that then fit. A second call does
// nothing, and nor does a call on a nil Permit, so it is safe to defer Release and also call it early.
func (p *Permit) Release() {
	if p != nil && p.hold != nil && p.released.Swap(1) == 0 {
		p.hold.releaseAndForget()
	}
}

// releaseAndForget also clears h, so that a Permit that is kept does not keep its Limiter alive.
func (h *limiterHold[K]) releaseAndForget() {
	h.release()
	*h = limiterHold[K]{}
}
