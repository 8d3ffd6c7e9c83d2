package scheduler

import (
	"slices"
	"strings"
	"time"
)

// The watchdog counts ticks and not time, because a ticker drops those that a stalled
// process misses. And a goroutine that only lacks a processor does not count as blocked.
const (
	tick = 100 * time.Millisecond
	// How many ticks may pass without a step, with every goroutine blocked and otherwise.
	blockedTicks, runningTicks = 50, 200
	lookEvery                  = 5 // because looking stops the world
)

// watch waits for the run to end, or to stop taking steps.
func (e *explorer) watch(r *run, done <-chan outcome) outcome {
	var seen, quiet, blocked int
	for {
		select {
		case o := <-done:
			return o
		case why := <-r.aborted:
			return outcome{aborted: why}
		case <-e.ticks:
		}
		r.mu.Lock()
		steps := len(r.trace)
		r.mu.Unlock()
		if quiet++; steps != seen {
			seen, quiet, blocked = steps, 0, 0
		}
		if quiet == 0 || quiet%lookEvery != 0 {
			continue
		}
		if blocked += lookEvery; !blockedUnseen(r.goroutines()) {
			blocked = 0
		}
		if blocked >= blockedTicks {
			return outcome{aborted: unseen}
		}
		if quiet >= runningTicks {
			return outcome{aborted: silent}
		}
	}
}

// blockedUnseen reports whether none of a bubble's goroutines wants a processor, and yet
// not all are durably blocked.
func blockedUnseen(all []traceback) bool {
	return !slices.ContainsFunc(all, traceback.running) && slices.ContainsFunc(all, func(t traceback) bool { return !t.durable() })
}

func (t traceback) running() bool {
	return strings.HasPrefix(t.state, "runn") || strings.HasPrefix(t.state, "preempted") || strings.HasPrefix(t.state, "GC ")
}

func (t traceback) durable() bool { return strings.Contains(t.state, "(durable)") }

// goroutines returns what is left of the run's bubble.
//
//go:norace
func (r *run) goroutines() []traceback {
	lock()
	bubble := r.bubble
	unlock()
	if bubble == 0 {
		return nil
	}
	return goroutinesOf(bubble)
}
