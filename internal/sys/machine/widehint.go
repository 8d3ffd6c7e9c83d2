//go:build !model

package machine

import "github.com/proberen/proberen/internal/sys/atomic"

// WideHint is a [Hint] of 64 bits.
type WideHint = atomic.Uint64
