//go:build lockcheck && !model

package lockcheck

import (
	"io"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/proberen/proberen/internal/debug/lockorder"
	"github.com/proberen/proberen/internal/hook"
)

var (
	handler atomic.Pointer[func(*Report)]

	settings sync.Mutex // keeps the handler in step with what the checker has been told of it
	// observer is the handler that was in place when VerifyTestMain was called. It is protected by settings.
	observer func(*Report)
)

var kinds = [...]Kind{lockorder.Order: Order, lockorder.Reentry: Reentry, lockorder.NotHeld: NotHeld}

func init() {
	handle := func(found *lockorder.Report) {
		r := &Report{Kind: kinds[found.Kind], Stacks: found.Stacks, text: found.Text}
		f := handler.Load()
		if f == nil || *f == nil {
			panic(r)
		}
		(*f)(r)
	}
	lockorder.Handler.Store(&handle)
}

func assertHeld(l sync.Locker) {
	if lock, mode, ok := hook.Checked(l); ok {
		lock.AssertHeld(mode)
	}
}

func disown(l sync.Locker) {
	if lock, _, ok := hook.Checked(l); ok {
		lock.Disown()
	}
}

func dump(w io.Writer) error { return lockorder.Dump(w) }

func leaks() []string { return lockorder.Leaks() }

func setClasses(on bool) bool { return lockorder.SetClasses(on) }

func setHandler(f func(*Report)) (previous func(*Report)) {
	settings.Lock()
	defer settings.Unlock()
	if p := handler.Swap(&f); p != nil {
		previous = *p
	}
	switch {
	case f == nil:
		lockorder.SetHandling(lockorder.NoHandler)
	case sameFunc(f, observer): // A test is putting back the handler that it had replaced.
		lockorder.SetHandling(lockorder.HandlerToo)
	default:
		lockorder.SetHandling(lockorder.HandlerOnly)
	}
	return previous
}

// sameFunc reports whether f and g are copies of one function value, which is a pointer.
func sameFunc(f, g func(*Report)) bool {
	return *(*unsafe.Pointer)(unsafe.Pointer(&f)) == *(*unsafe.Pointer)(unsafe.Pointer(&g))
}

// collectDuring calls run, prints the reports that it caused, and returns how many there are.
func collectDuring(run func()) (reports int) {
	settings.Lock()
	if p := handler.Load(); p != nil && *p != nil {
		observer = *p
		lockorder.SetHandling(lockorder.HandlerToo)
	}
	settings.Unlock()
	lockorder.Collect(nil)
	defer func() { reports = lockorder.Finish() }()
	run()
	return 0
}
