//go:build (!amd64 && !arm64) || purego

package stack

import "runtime"

// Callers fills pcs with return addresses for Frames, from its caller's caller outward, and
// returns how many.
func Callers(pcs []uintptr) int { return runtime.Callers(3, pcs) }
