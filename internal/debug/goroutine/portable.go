//go:build (!amd64 && !arm64) || purego

package goroutine

// ID returns the number by which tracebacks know the caller. It is never 0, and never reused.
func ID() uint64 { return tracedID() }

// Parent returns 0, because only a traceback would tell which goroutine started the caller.
func Parent() uint64 { return 0 }
