package monitor

import (
	"errors"

	"github.com/proberen/proberen/internal/engine/waitq"
)

// A flight is the state of one key of a [SingleFlight]. The queue lock of the key's shard protects
// every field, so the methods here are sequential code, and all but setCall need that lock.
//
//	phase      f            who is in the queue                   what ends the phase
//	starting   not started  callers that will share the call      the oldest caller starts f
//	running    running      its callers; at least one             f returns, or the last caller leaves
//	cancelled  running      later callers, who get no result yet  f returns
//
// When a cancelled call returns, the oldest of the later callers is woken to start the next call,
// and the others stay in the queue as its callers. In every other case the end of a call wakes
// everybody and deletes the key's entry.
type flight[V any] struct {
	phase   flightPhase
	callers waitq.Queue[struct{}]
	call    *sharedCall[V] // nil while starting
}

type flightPhase uint8

const (
	flightStarting flightPhase = iota
	flightRunning
	flightCancelled
)

type flightWaiter = waitq.Waiter[struct{}]

var flightWaiters waitq.Pool[struct{}]

// The results that a caller in the queue can be woken with, apart from the finished call itself.
var (
	errStartNext = errors.New("monitor: the cancelled call has returned, so start the next")
	errForgotten = errors.New("monitor: the cancelled call was forgotten, so look up the key again")
)

// Package implements keyed.Owned.
func (*flight[V]) Package() string { return "monitor" }

// start queues the caller that is about to start the call.
//
//go:norace
func (fl *flight[V]) start(w *flightWaiter) {
	fl.phase = flightRunning
	fl.callers.PushFront(w)
}

// setCall is called by the same caller after start, and before it starts f or waits.
//
//go:norace
func (fl *flight[V]) setCall(call *sharedCall[V]) { fl.call = call }

// cancelWait takes a cancelled caller out of the queue. If that was the last caller of a running
// call, it returns the call, whose context must then be cancelled.
//
//go:norace
func (fl *flight[V]) cancelWait(w *flightWaiter) (unwanted *sharedCall[V]) {
	fl.callers.Remove(w)
	if fl.phase != flightRunning || !fl.callers.Empty() {
		return nil
	}
	fl.phase = flightCancelled
	return fl.call
}

// forget releases the callers that are only waiting for a cancelled call to return.
//
//go:norace
func (fl *flight[V]) forget(woken *waitq.Batch[struct{}]) {
	if fl.phase == flightCancelled {
		woken.Drain(&fl.callers, errForgotten)
	}
}

// finish ends the call, and adds to woken the callers that must be woken. It returns how many of
// them get the result, and whether the key is now idle. A caller whose context has already ended
// gets its own error, although it has yet to notice.
//
//go:norace
func (fl *flight[V]) finish(woken *waitq.Batch[struct{}]) (served int, idle bool) {
	call, cancelled := fl.call, fl.phase == flightCancelled
	fl.call, fl.phase = nil, flightStarting
	for !fl.callers.Empty() {
		if cancelled {
			if woken.Serve(fl.callers.Pop(), errStartNext) {
				return 0, false
			}
		} else if woken.Serve(fl.callers.Pop(), call) {
			served++
		}
	}
	return served, true
}
