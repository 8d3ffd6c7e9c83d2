//go:build !race || model

package atomic

// QuietUint64 is a Uint64 that orders nothing in the race detector's eyes.
type QuietUint64 = Uint64
