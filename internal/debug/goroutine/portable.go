//go:build (!amd64 && !arm64) || purego

package goroutine

// ID returns the calling goroutine's number, as tracebacks show it. It is never 0, and never reused.
func ID() uint64 { return tracedID() }

// Parent returns 0. On this port, finding the goroutine that started the caller takes a whole traceback.
func Parent() uint64 { return 0 }
