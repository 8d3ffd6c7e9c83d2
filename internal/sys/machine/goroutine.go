//go:build !model

package machine

// Go calls f on a new goroutine. The first thing that f does must be to call hook.Started.
func Go(f func()) { go f() }
