//go:build model

package atomic

import (
	"sync/atomic"

	"github.com/proberen/proberen/internal/verify/model"
)

// The atomic words are the model checker's.
//
//nolint:revive // one comment serves them all
type (
	Uint32 = model.Word[uint32]
	Uint64 = model.Word[uint64]
)

// Pointer is an atomic pointer, each operation on which is a step of the model checker. Unlike a
// change to the other words, a change to a Pointer does not wake a task that is spinning.
type Pointer[T any] struct{ word atomic.Pointer[T] }

// Load returns the value.
func (p *Pointer[T]) Load() *T {
	model.Step("load")
	model.Touch(p, false)
	return p.word.Load()
}

// Store sets the value.
func (p *Pointer[T]) Store(value *T) {
	model.Step("store")
	model.Touch(p, true)
	p.word.Store(value)
}

// CompareAndSwap replaces from with to, and reports whether it found from.
func (p *Pointer[T]) CompareAndSwap(from, to *T) bool {
	model.Step("cas")
	swapped := p.word.CompareAndSwap(from, to)
	model.Touch(p, swapped)
	return swapped
}
