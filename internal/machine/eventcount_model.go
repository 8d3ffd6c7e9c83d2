//go:build model

package machine

import "github.com/proberen/proberen/internal/verify/model"

// EventCount blocks tasks. Outside a task it is the real one.
type EventCount struct{ eventCount }

// Await sleeps until the count is at least n, and reports false if it never will be.
func (e *EventCount) Await(n uint64) (reached bool) {
	if model.Exploring() {
		model.Unguarded("park")
		model.Sleep("park", func() bool { return e.count >= n || e.closed })
	}
	return e.eventCount.Await(n)
}

// Advance raises the count to n, unless it is there already. If last, it will go no higher.
func (e *EventCount) Advance(n uint64, last bool) {
	if model.Exploring() {
		model.Unguarded("wake")
		model.Step("wake")
	}
	e.eventCount.Advance(n, last)
}
