//go:build ((!amd64 && !arm64) || purego) && !model

package machine

import "sync/atomic"

// Pause takes about as long as n spin-wait instructions would, without touching shared memory.
func Pause(n uint32) {
	const loadsPerHint = 16
	var private atomic.Uint32
	for range n * loadsPerHint {
		private.Load()
	}
}
