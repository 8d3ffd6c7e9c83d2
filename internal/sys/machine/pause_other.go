//go:build ((!amd64 && !arm64) || purego) && !model

package machine

import "sync/atomic"

// Pause burns about as much time as n spin-wait hints, off the memory bus.
func Pause(n uint32) {
	const loadsPerHint = 16
	var private atomic.Uint32
	for range n * loadsPerHint {
		private.Load()
	}
}
