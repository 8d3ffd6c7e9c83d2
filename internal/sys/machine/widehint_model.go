//go:build model

package machine

import (
	"sync/atomic"

	"github.com/proberen/proberen/internal/verify/model"
)

// WideHint is a [Hint] of 64 bits. Using it is not a step of the model checker, and it is zero
// at the start of each run.
type WideHint struct{ run, value atomic.Uint64 }

// Load returns the value.
func (h *WideHint) Load() uint64 { return h.word().Load() }

// Store sets the value.
func (h *WideHint) Store(value uint64) { h.word().Store(value) }

// CompareAndSwap replaces from with to, and reports whether it found from.
func (h *WideHint) CompareAndSwap(from, to uint64) bool { return h.word().CompareAndSwap(from, to) }

// word returns the value's word, after clearing it if an earlier run wrote it.
func (h *WideHint) word() *atomic.Uint64 {
	if run := model.Run(); h.run.Load() != run {
		h.run.Store(run)
		h.value.Store(0)
	}
	return &h.value
}
