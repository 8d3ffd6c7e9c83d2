package waitq

import "github.com/proberen/proberen/internal/atomic"

// Transit counts goroutines that were granted their request and have yet to run.
// While there are any, spinning is futile. It is a hint: either mistake costs
// time only. The zero value counts none.
type Transit struct{ count atomic.Int32 }

// Depart records n grants. It comes before their wake-ups.
func (t *Transit) Depart(n int) {
	if n > 0 {
		t.count.Add(int32(n))
	}
}

// Arrive is called by each granted goroutine once it runs.
func (t *Transit) Arrive() { t.count.Add(-1) }

// Any reports whether a granted goroutine has yet to run.
func (t *Transit) Any() bool { return t.count.Load() > 0 }
