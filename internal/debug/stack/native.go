//go:build (amd64 || arm64) && !purego

package stack

// Callers fills pcs with return addresses for Frames, from its caller's caller outward, and
// returns how many. It follows frame pointers, for as long as they stay within the goroutine's
// stack.
//
//go:noescape
func Callers(pcs []uintptr) int
