package monitor

import (
	"runtime"
	"unsafe"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/race"
)

// A handOff is the search, by the holder of a Monitor, for the next one.
type handOff struct {
	lock  *monitorLock
	value unsafe.Pointer
	own   *waiter // the holder's own place in the queue, if it has one
	woken waitq.Batch[request]
}

// from hands the lock to the first waiter, from w on, that can use it, or else frees it.
// It is called with the guard, and drops it.
//
//go:norace
func (h *handOff) from(w *waiter) backoff.HandOff {
	q := &h.lock.queue
	for w != nil {
		able := w.Data.ready == nil || !w.Cancelled() && h.test(w)
		next := q.Behind(w)
		switch {
		case w.Data.fault == nil && w.Cancelled():
			q.Remove(w)
			h.woken.Add(w, waitq.ErrCancelled)
		case able:
			return h.to(w)
		default:
			w.Data.refused = true
			w.Unclaim()
		}
		w = next
	}
	h.finish(0, queued)
	return backoff.ToNobody
}

//go:norace
func (h *handOff) to(w *waiter) backoff.HandOff {
	h.lock.queue.Remove(w)
	h.woken.Add(w, nil)
	if w.Data.ready != nil {
		// A When may be relying on the holder, which must then not stand aside. Nor is it
		// worth spinning for.
		h.finish(locked|contended, queued)
		return backoff.ToNobody
	}
	h.finish(locked, queued|contended)
	return backoff.ToSleeper
}

// finish drops the guard, with the given bits added to state if anyone is still queued.
func (h *handOff) finish(state, ifQueued uint64) {
	if !h.lock.queue.Empty() {
		state |= ifQueued
	}
	h.lock.state.Unlock(state)
	h.woken.Wake()
}

// test runs w's predicate, without the guard. The claim keeps w's When from returning
// meanwhile. A predicate that blows up counts as true, so that its owner gets the lock and
// the fault with it.
//
//go:norace
func (h *handOff) test(w *waiter) bool {
	w.Claim()
	h.lock.state.Unlock(locked | queued | contended)
	w.Data.wait.End(true)
	w.Data.wait = hook.Wait{}
	exiting := true
	defer func() {
		if exiting {
			h.exit(w)
		}
	}()
	holds, fault := h.evaluate(w, w.Data.ready)
	exiting = false
	h.lock.state.Lock()
	w.Data.fault = fault
	return holds || fault != nil
}

// evaluate runs ready. If that panics, fault repeats the panic.
//
// The race detector is told that ready runs within its owner's When, and before the next
// holder, although this one has already said that it is releasing.
func (h *handOff) evaluate(owner *waiter, ready predicate) (holds bool, fault func()) {
	returned := false
	defer func() {
		if !returned {
			cause := recover()
			fault = func() { panic(cause) }
		}
		h.lock.hook.Borrowed()
		race.Release(owner)
		race.Release(&h.lock.queue)
	}()
	race.Acquire(owner)
	h.lock.hook.Borrowing()
	holds = ready.holds(h.value)
	returned = true
	return holds, nil
}

// exit ends a search whose goroutine is exiting, because w's predicate called
// runtime.Goexit. That cannot be stopped, but it must strand nobody.
//
//go:norace
func (h *handOff) exit(w *waiter) {
	h.lock.state.Lock()
	if h.own != nil {
		h.lock.queue.Remove(h.own)
	}
	w.Data.fault = runtime.Goexit
	h.to(w)
}
