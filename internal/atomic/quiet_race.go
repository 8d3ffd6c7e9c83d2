//go:build race && !model

package atomic

import "github.com/proberen/proberen/internal/race"

// QuietUint64 is a Uint64 that orders nothing in the race detector's eyes. A
// visible reader count would order one reader after another, and so hide a
// write made under a read lock.
type QuietUint64 struct{ word Uint64 }

// Load returns the value.
func (q *QuietUint64) Load() uint64 {
	race.Disable()
	defer race.Enable()
	return q.word.Load()
}

// Store sets the value.
func (q *QuietUint64) Store(value uint64) {
	race.Disable()
	defer race.Enable()
	q.word.Store(value)
}

// Add adds delta and returns the sum.
func (q *QuietUint64) Add(delta uint64) uint64 {
	race.Disable()
	defer race.Enable()
	return q.word.Add(delta)
}

// CompareAndSwap replaces from with to, and reports whether it found from.
func (q *QuietUint64) CompareAndSwap(from, to uint64) bool {
	race.Disable()
	defer race.Enable()
	return q.word.CompareAndSwap(from, to)
}
