package scheduler

import (
	"fmt"
	"hash/fnv"
	"slices"

	"github.com/proberen/proberen/internal/debug/schedule"
	"github.com/proberen/proberen/internal/hook"
)

// A trace is the steps of a run.
type trace []step

// A step is one decision: who goes on from its point, or what its Choose then returns.
type step struct {
	goroutine int
	stack     []uintptr
	at        hook.Point

	value         bool   // the choice is what Choose returns, and not a goroutine
	choice, usual int    // what was decided, and the default
	options       uint64 // the set of what could have been, as far as it is below 64
}

// turns returns the schedule that repeats t.
func (t trace) turns() (turns schedule.Schedule) {
	for i, s := range t {
		if s.choice != s.usual {
			turns = append(turns, schedule.Turn{Step: i, Choice: s.choice})
		}
	}
	return turns
}

func (t trace) equal(other trace) bool {
	return slices.EqualFunc(t, other, func(a, b step) bool { return a.choice == b.choice && a.at == b.at })
}

// checksum tells one program's steps from another's. It leaves out line numbers, so that a
// replay outlasts the adding of print statements.
func (t trace) checksum() uint32 {
	sum := fnv.New32a()
	for _, s := range t {
		site, callee := userCall(framesOf(s.stack))
		_, _ = fmt.Fprintln(sum, s.choice, s.at, site.function, callee)
	}
	return sum.Sum32()
}
