package waitq

import "github.com/proberen/proberen/internal/engine/backoff"

// Spin busy-waits until w has been woken, its context has ended, or spin allows no more. The
// caller must have queued w and dropped the queue lock, and must call Wait afterwards in every case.
//
// Spin reads only w and its context. It does not touch the value that w waits at, which another
// goroutine may destroy as soon as the wait is over.
func (w *Waiter[D]) Spin(spin backoff.RoundSpin) {
	spin.Until(func() bool { return w.parker.Awaited() || w.Cancelled() })
}

// AnyParked reports whether any waiter in b has parked, as opposed to still spinning. It must be
// called before b is woken. A waiter may park at any moment, so the result is only a hint.
//
//go:norace
func (b *Batch[D]) AnyParked() bool {
	for w := b.first; w != nil; w = w.next {
		if w.parker.Awaited() {
			return true
		}
	}
	return false
}
