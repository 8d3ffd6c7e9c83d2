//go:build (amd64 || arm64) && !model && !purego

package machine

// Pause idles the processor for n of its spin-wait hints.
func Pause(n uint32)
