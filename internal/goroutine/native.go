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

// Callers fills pcs with return addresses for runtime.CallersFrames, from its caller's
// caller outward, and returns how many. It follows frame pointers, for as long as they stay
// within the goroutine's stack, so it shows the wrappers that runtime.Callers hides.
//
//go:noescape
func Callers(pcs []uintptr) int

// descriptorWord returns word i of the runtime's descriptor of the calling goroutine.
func descriptorWord(i int) uint64

var idWord = findIDWord()

// findIDWord returns which word of a descriptor holds the ID, or -1. The layout is the
// runtime's secret, so this takes the only word that agrees with the traceback on each of
// several goroutines.
func findIDWord() int {
	const words, probes = 32, 4 // a descriptor has over 50 words
	agreeing := make(chan uint32)
	candidates := ^uint32(0)
	for range probes {
		go func() {
			id, found := tracedID(), uint32(0)
			for i := range words {
				if descriptorWord(i) == id {
					found |= 1 << i
				}
			}
			agreeing <- found
		}()
		candidates &= <-agreeing
	}
	if bits.OnesCount32(candidates) != 1 {
		return -1
	}
	return bits.TrailingZeros32(candidates)
}
