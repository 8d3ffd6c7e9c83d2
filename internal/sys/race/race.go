//go:build race

package race

import (
	"runtime"
	"unsafe"
)

// Enabled reports whether this build has the race detector.
const Enabled = true

// Acquire orders the caller after every earlier Release of p.
func Acquire[T any](p *T) { runtime.RaceAcquire(unsafe.Pointer(p)) }

// Release orders what the caller has done before every later Acquire of p.
func Release[T any](p *T) { runtime.RaceReleaseMerge(unsafe.Pointer(p)) }

// Disable makes the detector ignore this goroutine's synchronization until Enable. Its ordinary
// reads and writes are still checked. The caller must not block durably meanwhile, or the detector
// would miss that a synctest.Wait comes after it.
func Disable() { runtime.RaceDisable() }

// Enable undoes Disable.
func Enable() { runtime.RaceEnable() }
