//go:build !race

package race

// Enabled reports whether this build has the race detector.
const Enabled = false

// Acquire orders the caller after every earlier Release of p.
func Acquire[T any](*T) {}

// Release orders what the caller has done before every later Acquire of p.
func Release[T any](*T) {}

// Disable makes the detector overlook this goroutine's synchronization until Enable.
func Disable() {}

// Enable undoes Disable.
func Enable() {}
