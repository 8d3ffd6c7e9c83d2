//go:build !linux && !model

package machine

// YieldThread would let other threads run on this core, but only Linux is asked to.
func YieldThread() {}
