package model

import (
	"sync/atomic"
	"unsafe"
)

// Word is a sequentially consistent atomic integer, each operation on which is a
// step. It is atomic outside an exploration too. The zero value is 0.
type Word[T ~int | ~int32 | ~int64 | ~uint32 | ~uint64] struct{ bits atomic.Uint64 }

// An observation is a value that a task has read from a word.
type observation struct {
	word *atomic.Uint64
	bits uint64
}

// outdated reports whether any word that t has read since its last Spin has changed since.
func (t *Task) outdated() bool {
	for _, s := range t.seen {
		if s.word.Load() != s.bits {
			return true
		}
	}
	return false
}

// Load returns the value.
func (w *Word[T]) Load() T {
	Step("load")
	value := T(w.bits.Load())
	w.read()
	note(active, value)
	return value
}

// Store sets the value.
func (w *Word[T]) Store(value T) {
	Step("store")
	w.bits.Store(uint64(value))
	w.wrote()
	note(active, value)
}

// Swap sets the value and returns the old one.
func (w *Word[T]) Swap(value T) T {
	Step("swap")
	old := T(w.bits.Swap(uint64(value)))
	w.wrote()
	w.read()
	note(active, old)
	return old
}

// Add adds delta and returns the sum.
func (w *Word[T]) Add(delta T) T {
	Step("add")
	for {
		// The sum is made in T, so that it wraps where T does.
		old := w.bits.Load()
		if sum := T(old) + delta; w.bits.CompareAndSwap(old, uint64(sum)) {
			w.wrote()
			w.read()
			note(active, sum)
			return sum
		}
	}
}

// CompareAndSwap replaces from with to, and reports whether it found from.
func (w *Word[T]) CompareAndSwap(from, to T) bool {
	Step("cas")
	swapped := w.bits.CompareAndSwap(uint64(from), uint64(to))
	if swapped {
		w.wrote()
	}
	w.read()
	note(active, swapped)
	return swapped
}

// read records that the current task has read w.
func (w *Word[T]) read() {
	if r := active; r != nil {
		r.retired.check(unsafe.Pointer(w), false)
		r.current.seen = append(r.current.seen, observation{word: &w.bits, bits: w.bits.Load()})
	}
}

// wrote records that the current task has written w. It updates what the task has observed of w,
// so that its own write does not end its next Spin.
func (w *Word[T]) wrote() {
	if r := active; r != nil {
		r.retired.check(unsafe.Pointer(w), true)
		for i := range r.current.seen {
			if s := &r.current.seen[i]; s.word == &w.bits {
				s.bits = w.bits.Load()
			}
		}
	}
}
