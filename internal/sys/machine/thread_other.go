//go:build !linux && !model

package machine

// YieldThread does nothing on this system. On Linux it lets other threads run on this core.
func YieldThread() {}
