//go:build (amd64 || arm64) && !model && !purego

package machine

// Pause executes the processor's spin-wait instruction n times.
func Pause(n uint32)
