package main

import (
	"math"

	"github.com/proberen/proberen/internal/verify/model"
)

// shared is a variable that several tasks load and store.
type shared = model.Word[int]

// unlimited is a value for maxPasses that is never reached.
const unlimited = math.MaxInt

// together runs body as n tasks, A, B and so on, and waits for them.
func together(n int, body func(me int)) {
	for me := range n {
		model.Go(string(rune('A'+me)), func() { body(me) })
	}
	model.Join()
}

// both runs a and b as tasks A and B, and waits for them.
func both(a, b func()) { together(2, func(me int) { [...]func(){a, b}[me]() }) }

// A section is a critical section that fails the schedule if two tasks are in it at once.
type section struct{ inside bool }

func (s *section) visit() {
	model.Step("enter")
	model.Assert(!s.inside, exclusionFails)
	s.inside = true
	model.Step("leave")
	s.inside = false
}
