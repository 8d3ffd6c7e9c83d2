package attach

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/proberen/proberen/internal/debug/scheduler"
	"github.com/proberen/proberen/internal/debug/stack"
)

// The hooks in this file are called only inside a bubble.

// Before starts an operation, and reports whether that is a place to switch. If the label is
// empty, the step is named after the function that the user called.
func Before(label string) bool {
	switches := findCaller().switches()
	if switches {
		scheduler.Step(label)
	}
	return switches
}

// After ends an operation that was a place to switch, if it has parked or may have let another
// goroutine proceed. Goroutines that are woken together thus go on one at a time.
func After(label string, parked bool) {
	if parked {
		scheduler.Woken(label)
	} else {
		scheduler.Released(label)
	}
}

// Atomic starts a method of a type of sync/atomic. Those that package sync calls are part of
// an operation that has had its place to switch.
func Atomic(label string) {
	if c := findCaller(); c.switches() && !c.has(inSync) {
		scheduler.Step(label)
	}
}

// Gosched starts a call of runtime.Gosched.
func Gosched() {
	if findCaller().switches() {
		scheduler.Yield()
	}
}

// Sleep reports whether the end of a call of time.Sleep is to be a place to switch.
func Sleep() bool { return findCaller().switches() }

// Go starts a go statement. It returns its stack, or nil if it is no place to switch.
func Go() []uintptr {
	c := findCaller()
	if !c.switches() {
		return nil
	}
	if !c.has(inSync) { // WaitGroup.Go has just had a place to switch
		scheduler.Step("go")
	}
	pcs := make([]uintptr, 16)
	return pcs[:stack.Callers(pcs)]
}

// Select returns the case that a select is to take, and names the select's step after it. It
// returns -1 if there are no candidates, and the select takes its default.
//
// The runtime keeps the sends first, in the order of the source, and then the receives in reverse.
func Select(candidates []int, sends, receives int) int {
	if len(candidates) == 0 {
		scheduler.Relabel("select: default")
		return -1
	}
	position := func(index int) int {
		if index < sends {
			return index
		}
		return 2*sends + receives - 1 - index
	}
	slices.SortFunc(candidates, func(a, b int) int { return cmp.Compare(position(a), position(b)) })
	chosen := candidates[scheduler.Pick(len(candidates))]
	scheduler.Relabel(caseLabel(position(chosen), sends, receives))
	return chosen
}

// caseLabel names the case at a position that counts the sends and then the receives. The runtime
// does not know how the two kinds alternate in the source, so it numbers them apart.
func caseLabel(position, sends, receives int) string {
	switch {
	case sends == 0 || receives == 0:
		return "select: case " + strconv.Itoa(position+1)
	case position < sends:
		return "select: case " + strconv.Itoa(position+1) + " of the sends"
	default:
		return "select: case " + strconv.Itoa(position-sends+1) + " of the receives"
	}
}
