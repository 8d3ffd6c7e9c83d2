//go:build race && !model

package atomic

import (
	"sync"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/sys/race"
)

// The race detector takes every operation of sync/atomic for an ordering, which would
// hide the user's races. With that switched off it still takes one for an access, which
// would race with the allocation or the reuse of the word. So these words are plain
// memory that it does not watch, under locks that it does not see.
//
//nolint:revive // one comment serves them all
type (
	Uint32         = number[uint32]
	Uint64         = number[uint64]
	Pointer[T any] = word[*T]
)

var stripes [61]struct {
	sync.Mutex
	_ cpu.CacheLinePad
}

type word[T comparable] struct {
	_     [0]sync.Mutex // makes go vet report a copy
	value T
}

func (w *word[T]) lock() *sync.Mutex {
	stripe := &stripes[uintptr(unsafe.Pointer(w))%uintptr(len(stripes))].Mutex
	race.Disable()
	stripe.Lock()
	return stripe
}

func unlock(stripe *sync.Mutex) {
	stripe.Unlock()
	race.Enable()
}

//go:norace
func (w *word[T]) Load() T {
	defer unlock(w.lock())
	return w.value
}

func (w *word[T]) Store(value T) { w.Swap(value) }

//go:norace
func (w *word[T]) Swap(value T) (old T) {
	defer unlock(w.lock())
	old, w.value = w.value, value
	return old
}

//go:norace
func (w *word[T]) CompareAndSwap(from, to T) bool {
	defer unlock(w.lock())
	if w.value != from {
		return false
	}
	w.value = to
	return true
}

type number[T uint32 | uint64] struct{ word[T] }

//go:norace
func (n *number[T]) Add(delta T) T {
	defer unlock(n.lock())
	n.value += delta
	return n.value
}
