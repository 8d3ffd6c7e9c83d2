//go:build (amd64 || arm64) && !purego

package goroutine

import "math/bits"

// ID returns the number by which tracebacks know the caller. It is never 0, and never reused.
func ID() uint64 {
	if idWord < 0 {
		return tracedID()
	}
	return descriptorWord(idWord)
}

// Parent returns the ID of the goroutine that started the caller, or 0 if there is none or
// only a traceback would tell.
func Parent() uint64 {
	if parentWord < 0 {
		return 0
	}
	return descriptorWord(parentWord)
}

// descriptorWord returns word i of the runtime's descriptor of the calling goroutine.
func descriptorWord(i int) uint64

var (
	idWord     = findWord(func(uint64) uint64 { return tracedID() })
	parentWord = findWord(func(parent uint64) uint64 { return parent })
)

// findWord returns which word of a descriptor holds what want returns on that goroutine, or
// -1. The layout is the runtime's secret, so this takes the only word that agrees on each of
// several goroutines, each the parent of the next.
func findWord(want func(parent uint64) uint64) int {
	const words, probes = 48, 4 // a descriptor has over 50 words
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
