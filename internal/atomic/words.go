//go:build !model

package atomic

import "sync/atomic"

// The atomic words are those of the standard library.
//
//nolint:revive // one comment serves them all
type (
	Int32          = atomic.Int32
	Int64          = atomic.Int64
	Uint32         = atomic.Uint32
	Uint64         = atomic.Uint64
	Pointer[T any] = atomic.Pointer[T]
)

// The compiler offers an aliased type's methods for inlining only if this package
// has inlined them itself. Without these calls, each atomic operation in the
// packages above would be a function call.
//
//nolint:unused // it only has to be compiled
func offerForInlining(a *Int32, b *Int64, c *Uint32, d *Uint64) {
	a.Store(a.Load())
	a.Add(0)
	b.Store(b.Load())
	b.CompareAndSwap(b.Add(0), 0)
	c.Store(c.Load())
	c.CompareAndSwap(c.Add(0), c.Swap(0))
	d.Store(d.Load())
	d.CompareAndSwap(d.Add(0), d.Swap(0))
}
