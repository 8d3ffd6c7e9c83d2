//go:build race && !model

package atomic

import (
	"sync"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/sys/race"
)

// Under -race the words are not those of sync/atomic. The race detector treats each of its
// operations as synchronization, so a failed TryLock, for example, would hide a race of the user's.
// With that switched off it still treats the operation as an access, and reports it as racing with
// the allocation or the reuse of the word. So these words are ordinary memory that the detector
// does not watch, protected by mutexes that it does not see.
//
//nolint:revive // one comment serves them all
type (
	Uint32         = number[uint32]
	Uint64         = number[uint64]
	Pointer[T any] = word[*T]
)

// stripes are the mutexes that protect the words. A word's address picks one.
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
