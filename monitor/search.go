package monitor

import (
	"runtime"
	"unsafe"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/waitq"
)

// A search is an occupant's hunt for the next one.
type search struct {
	room     *room
	value    unsafe.Pointer
	searcher *guest // the occupant's own place in the queue, if it has one
	woken    waitq.Batch[visitor]
}

// passOn hands the room to the first waiter, from w on, that can use it, or else
// vacates it. It needs the guard, which it drops while a predicate runs.
func (s *search) passOn(w *guest) {
	r := s.room
	for w != nil {
		able := w.Data.ready == nil || !w.Abandoned() && s.test(w)
		next := r.queue.Behind(w)
		switch {
		case w.Data.fault == nil && w.Abandoned():
			r.queue.Remove(w)
			s.woken.Add(w, waitq.ErrAbandoned)
		case able:
			s.handTo(w)
			return
		default:
			w.Data.refused = true
			w.Unclaim()
		}
		w = next
	}
	// The room is occupied and the guard held, so nobody else writes the state.
	var vacant uint32
	if !r.queue.Empty() {
		vacant = watched
	}
	atomic.StoreRelease(&r.state, vacant)
}

func (s *search) handTo(w *guest) {
	r := s.room
	r.queue.Remove(w)
	if r.queue.Empty() {
		atomic.StoreRelease(&r.state, occupied)
	}
	switch left := r.reliance.Load(); {
	case w.Data.ready != nil && left < backoff.Reliance:
		atomic.StoreRelease(&r.reliance, backoff.Reliance)
	case w.Data.ready == nil && left > 0:
		atomic.StoreRelease(&r.reliance, left-1)
	}
	r.transit.Depart(1)
	s.woken.Add(w, nil)
}

// test runs w's predicate. The claim keeps w's When from returning meanwhile. A
// predicate that blows up counts as true, so that its owner gets the room and the
// fault with it.
func (s *search) test(w *guest) bool {
	r := s.room
	w.Claim()
	r.guard.Unlock()
	exiting := true
	defer func() {
		if exiting {
			s.abandon(w)
		}
	}()
	holds, fault := evaluate(w.Data.ready, s.value)
	exiting = false
	r.guard.Lock()
	w.Data.fault = fault
	return holds || fault != nil
}

// evaluate runs ready. If that panics, fault repeats the panic.
func evaluate(ready predicate, value unsafe.Pointer) (holds bool, fault func()) {
	returned := false
	defer func() {
		if !returned {
			cause := recover()
			fault = func() { panic(cause) }
		}
	}()
	holds = ready.holds(value)
	returned = true
	return holds, nil
}

// abandon ends a search whose goroutine is exiting, because w's predicate called
// runtime.Goexit. That cannot be stopped, but it must strand nobody.
func (s *search) abandon(w *guest) {
	r := s.room
	r.guard.Lock()
	if s.searcher != nil {
		r.queue.Remove(s.searcher)
	}
	w.Data.fault = runtime.Goexit
	s.handTo(w)
	r.guard.Unlock()
	s.woken.Wake()
}
