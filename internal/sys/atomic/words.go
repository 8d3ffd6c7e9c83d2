//go:build !model && !race

package atomic

import "sync/atomic"

// The atomic words are those of the standard library.
//
//nolint:revive // one comment serves them all
type (
	Uint32         = atomic.Uint32
	Uint64         = atomic.Uint64
	Pointer[T any] = atomic.Pointer[T]
)

// offerForInlining is never called. The compiler lets other packages inline the methods of an
// aliased type only if this package has inlined them itself. Without this function, each atomic
// operation in the library would be a function call.
//
//nolint:unused // it only has to be compiled
func offerForInlining(a *Uint32, b *Uint64) {
	a.Store(a.Load())
	a.CompareAndSwap(a.Add(0), a.Swap(0))
	b.Store(b.Load())
	b.CompareAndSwap(b.Add(0), b.Swap(0))
}
