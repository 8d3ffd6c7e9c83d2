package hook

import (
	"sync/atomic" // not internal/sys/atomic: the model checker must not count a look at the profiler as a step
	"unsafe"

	"github.com/proberen/proberen/internal/sys/race"
)

// This file has the hooks of the contention profile. Unlike the other hooks they are in every
// build, so they may only be called on slow paths. They identify a lock by its address and
// never read or write the lock itself.

// Kind says what sort of lock a goroutine waits for. The profile shows it as a label, so
// that a user can look at one sort without the others.
type Kind string

// The kinds of lock. The lock of one key in a table has the kind of the plain lock.
const (
	KindMutex     Kind = "mutex"
	KindRWLock    Kind = "rwlock"
	KindMonitor   Kind = "monitor"
	KindSemaphore Kind = "semaphore"
	KindLimiter   Kind = "limiter"
)

// Profiler holds the functions that [Waiting], [Wait.End] and [Blame] call while the profile
// is on.
type Profiler struct {
	Waiting func(lock uintptr, kind Kind)
	Waited  func(lock uintptr, served bool)
	Blame   func(lock uintptr)
}

var profiler atomic.Pointer[Profiler]

// SetProfiler makes the hooks call p, or nothing if p is nil.
//
// The store is hidden from the race detector. It would otherwise order the caller before
// every later slow path of every lock, and so hide races in the user's program.
func SetProfiler(p *Profiler) {
	race.Disable()
	profiler.Store(p)
	race.Enable()
}

// Profiling reports whether the profile is on.
func Profiling() bool { return profiler.Load() != nil }

// Wait is the time that one goroutine spends in the queue of a lock or a semaphore. It
// remembers the profiler that saw it start, so that the same one sees it end even if the
// profile is switched off in between. Ending the zero Wait does nothing.
type Wait struct {
	profiler *Profiler
	lock     uintptr
}

// Waiting tells the profile that the caller starts to wait for lock. The caller must end the
// result exactly once.
func Waiting[T any](lock *T, kind Kind) Wait {
	w := Wait{profiler.Load(), uintptr(unsafe.Pointer(lock))}
	if w.profiler != nil {
		w.profiler.Waiting(w.lock, kind)
	}
	return w
}

// End tells the profile that the wait is over. served is true if the goroutine got the lock,
// and false if it was cancelled or refused.
func (w Wait) End(served bool) {
	if w.profiler != nil {
		w.profiler.Waited(w.lock, served)
	}
}

// Blame charges the caller's stack for the time that goroutines have waited for lock since
// its previous release. A lock calls it just before each release on its slow path.
//
// That time includes waits that have since been cancelled. So a cancelled waiter must leave
// the lock in a state that sends the next release down the slow path, even if the queue is
// now empty. That is the job of each lock's waiterCancelled flag.
func Blame[T any](lock *T) {
	if p := profiler.Load(); p != nil {
		p.Blame(uintptr(unsafe.Pointer(lock)))
	}
}

// Unprofiled returns call(), and keeps out of the profile the locks and semaphores that the
// library uses during it. It is for a type that is built from other types of this library,
// but whose waits are not contention, such as a barrier made of semaphores. Both the waits
// and the releases must happen inside it. If call runs the user's code, the locks that this
// code uses are profiled as usual.
//
// It costs nothing, because it only marks the stack: the profile looks for its frame.
func Unprofiled(call func() error) error { return call() }
