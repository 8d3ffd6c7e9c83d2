//go:build (amd64 || arm64) && !purego

package goroutine

import "math/bits"

// ID returns the calling goroutine's number, as tracebacks show it. It is never 0, and never reused.
func ID() uint64 {
	if idWord < 0 {
		return tracedID()
	}
	return descriptorWord(idWord)
}

// Parent returns the ID of the goroutine that started the caller. It returns 0 if there is none,
// or if it cannot be found without a traceback.
func Parent() uint64 {
	if parentWord < 0 {
		return 0
	}
	return descriptorWord(parentWord)
}

// descriptorWord returns word i of the calling goroutine's descriptor, which the runtime calls g.
func descriptorWord(i int) uint64

var (
	idWord     = findWord(func(uint64) uint64 { return tracedID() })
	parentWord = findWord(func(parent uint64) uint64 { return parent })
)

// findWord returns the index of the word in a descriptor that holds some value, or -1. want
// returns that value for the goroutine that calls it, given the ID of that goroutine's parent.
//
// The descriptor's layout changes between versions of Go, so it is found by experiment. findWord
// starts a chain of goroutines, and accepts a word if no other has the wanted value in all of them.
func findWord(want func(parent uint64) uint64) int {
	const words, probes = 48, 4 // A descriptor has over 50 words, so these are all inside it.
	agreeing := make(chan uint64)
	var probe func(left int, parent, candidates uint64)
	probe = func(left int, parent, candidates uint64) {
		wanted := want(parent)
		for i := range words {
			if descriptorWord(i) != wanted {
				candidates &^= 1 << i
			}
		}
		if left == 1 {
			agreeing <- candidates
		} else {
			go probe(left-1, tracedID(), candidates)
		}
	}
	go probe(probes, tracedID(), 1<<words-1)
	candidates := <-agreeing
	if bits.OnesCount64(candidates) != 1 {
		return -1
	}
	return bits.TrailingZeros64(candidates)
}
