package hook

import (
	"sync/atomic" // not the library's: looking at a switch is no step of an algorithm
	"unsafe"

	"github.com/proberen/proberen/internal/sys/race"
)

// The hooks here are in every build, but only on slow paths. They know a lock by its address,
// and never touch it.

// Profiler is told of contention.
type Profiler struct {
	Waiting, Blame func(lock uintptr)
	Waited         func(lock uintptr, served bool)
}

var profiler atomic.Pointer[Profiler]

// SetProfiler starts telling p, or with nil stops. The race detector must not take that for
// an ordering before every later release of a lock.
func SetProfiler(p *Profiler) {
	race.Disable()
	profiler.Store(p)
	race.Enable()
}

// Profiling reports whether there is a profiler.
func Profiling() bool { return profiler.Load() != nil }

// Wait is a goroutine's time in the queue of a lock or a semaphore. The zero value is none.
type Wait struct {
	profiler *Profiler
	lock     uintptr
}

// Waiting starts a Wait.
func Waiting[T any](lock *T) Wait {
	w := Wait{profiler.Load(), uintptr(unsafe.Pointer(lock))}
	if w.profiler != nil {
		w.profiler.Waiting(w.lock)
	}
	return w
}

// End ends w, whose goroutine got the lock if served.
func (w Wait) End(served bool) {
	if w.profiler != nil {
		w.profiler.Waited(w.lock, served)
	}
}

// Blame comes before a release that somebody may be waiting for, or has given up on. So a
// waiter that gives up must leave the lock in a state that sends its release the slow way.
func Blame[T any](lock *T) {
	if p := profiler.Load(); p != nil {
		p.Blame(uintptr(unsafe.Pointer(lock)))
	}
}
