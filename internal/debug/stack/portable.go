//go:build (!amd64 && !arm64) || purego

package stack

import "runtime"

// Callers fills pcs with return addresses for Frames, starting in its caller's caller, and
// returns how many it stored.
func Callers(pcs []uintptr) int { return runtime.Callers(3, pcs) }
