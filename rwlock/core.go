package rwlock

import (
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// core is all of a readers-writers lock but its policy.
//
// A policy only decides when a reader goes ahead of a waiting writer. So readers
// bring it with them, and the write side is the same under every policy.
type core struct {
	hook  hook.Lock
	state atomic.Uint64
	// Both queues are under the guard, in order of arrival, except that an upgrader
	// is the first writer.
	readers, writers waitq.Queue[request]
}

// The state word. Readers add to it at any time, so its guard is a bit and not a
// waitq.State. Every grant is a direct hand-off: the state counts a waiter as a holder
// before it wakes.
//
// The count of readers includes, for a moment, any that are about to turn back, even
// beside a writer. Whoever lowers it sees to the writer that it was keeping out.
const (
	queueLocked     = 1 << iota // the guard is held; only its holder changes the other flags
	writer                      // a writer holds the lock
	upgraded                    // and got it by an Upgrade
	writerWaits                 // the writers' queue is not empty
	upgraderWaits               // and its first is an upgrader, still counted as a reader
	readerWaits                 // the readers' queue is not empty
	waiterCancelled             // a waiter has, since the lock was last free; see hook.Blame
	reader                      // the rest of the word counts the readers

	flags   = reader - 1
	waiting = writerWaits | upgraderWaits | readerWaits

	lessOneReader = 1<<64 - reader
	negative      = 1 << 63 // the count is negative, until a stray RUnlock is undone
)

// vacant reports whether nobody stands in the first writer's way.
func vacant(s uint64) bool {
	return s&writer == 0 && (s < reader || s < 2*reader && s&upgraderWaits != 0)
}

// A policy decides between readers and waiting writers.
type policy struct {
	mode hook.Mode
	// stoppedBy is the state bits that keep a new reader out.
	stoppedBy uint64
	// precedes reports whether a queued reader goes ahead of the first queued
	// writer, when no writer holds the lock. older says that the reader came
	// first; writerLeft, that a write phase has only just ended.
	precedes func(older, writerLeft bool) bool
}
