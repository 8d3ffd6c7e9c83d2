//go:build (amd64 || arm64) && !purego

package stack

// Callers fills pcs with return addresses for Frames, starting in its caller's caller, and
// returns how many it stored. It follows frame pointers, for as long as they stay within the goroutine's
// stack.
//
//go:noescape
func Callers(pcs []uintptr) int
