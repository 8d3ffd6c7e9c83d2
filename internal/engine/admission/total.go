package admission

import "math/bits"

// A total is a sum of weights or of shares. Each of those may be as large as an int64 allows, so
// it has 128 bits.
type total struct{ high, low uint64 }

//go:norace
func (t *total) add(n uint64) {
	var carry uint64
	t.low, carry = bits.Add64(t.low, n, 0)
	t.high += carry
}

//go:norace
func (t *total) subtract(n uint64) {
	var borrow uint64
	t.low, borrow = bits.Sub64(t.low, n, 0)
	t.high -= borrow
}

//go:norace
func (t *total) float() float64 { return float64(t.high)*(1<<64) + float64(t.low) }
