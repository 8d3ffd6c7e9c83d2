//go:build !model

package atomic

import "sync/atomic"

// The atomic words are those of the standard library.
type (
	Int32          = atomic.Int32
	Int64          = atomic.Int64
	Uint32         = atomic.Uint32
	Uint64         = atomic.Uint64
	Pointer[T any] = atomic.Pointer[T]
)
