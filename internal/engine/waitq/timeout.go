package waitq

import (
	"time"

	"github.com/proberen/proberen/internal/hook"
)

// AllowTimeout must come before a WaitFor that has a timeout. It does not allocate, so the
// caller may hold the queue lock. Nobody may be able to claim w yet.
func (w *Waiter[D]) AllowTimeout() { w.parker.AllowTimeout() }

// WaitFor sleeps until Wake and returns true and the result, or until w's context ends or the timeout passes.
// The timeout may be machine.Forever. Afterwards w may wait again.
//
// In those two cases WaitFor calls leave, which must take the queue lock. If w has been claimed,
// leave must return false, and WaitFor sleeps on until the Wake that it is owed. Otherwise leave
// must make sure that nobody will claim w and return true, and WaitFor returns false.
//
// Unlike Wait, it may call leave after the waker has released the queue lock. So leave must use
// only memory that is apart from the value that the last user may destroy.
//
//go:norace
func (w *Waiter[D]) WaitFor(timeout time.Duration, leave func() bool) (woken bool, result error) {
	if w.Cancellable() {
		woken = w.parker.ParkWithTimeout(timeout, func() bool {
			hook.Woken()
			return leave()
		})
		if woken {
			hook.Woken()
			w.status.Store(waiting)
		}
	} else {
		w.Sleep()
		woken = true
	}
	w.parker.Rearm()
	if !woken {
		return false, nil
	}
	return true, w.result
}
