package rwlock

import (
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// How the readers-writers locks work.
//
// Every lock in this package is a core: one state word, a queue of readers and a queue of
// writers. The locks differ only in their policy, which says when a reader goes ahead of a
// waiting writer. Each reader brings the policy with it, so the write side is the same for all.
//
// A reader adds itself to the count in the state word, and then looks at the flags that the
// addition returned. If they shut it out, it subtracts itself again, spins for a moment, and
// queues. So the count is the readers that hold the lock plus, briefly, refused readers, and it
// can be above zero while a writer holds the lock.
//
// A writer takes a free lock by changing the word from 0. Otherwise it queues, and sets
// writerWaits, which shuts new readers out under every policy but ReaderPriority's.
//
// A queued waiter never competes for the lock. Another goroutine makes it a holder in the state
// word, and only then wakes it. Queued readers are admitted when a writer leaves or is
// cancelled. The first queued writer is admitted by the writer before it, or else by whichever
// goroutine leaves the state vacant: the last reader, a refused reader, or the last holder of
// the queue lock. That goroutine tries one compare-and-swap. If it fails, somebody else has
// changed the state, and will make the same check in its turn.
//
// On a machine with many cores, readers can change the word between any two steps of a writer.
// So a writer never retries a compare-and-swap until it succeeds: it takes the queue lock, sets
// its flags and releases by additions, which cannot fail.
//
// The state word:
//
//	Bits   Name             Meaning
//	0      writer           A writer holds the lock.
//	1      upgraded         That writer got the lock through Upgrade.
//	2      writerWaits      The queue of writers is not empty.
//	3      upgraderWaits    Its first waiter is in Upgrade, and is still counted as a reader.
//	4      readerWaits      The queue of readers is not empty.
//	5      waiterCancelled  A waiter was cancelled since the lock was last free. This sends the
//	                        next release down the slow path, so that the contention profile can
//	                        charge that wait to the holder.
//	6-27   queueLocked      The queue lock, which is held unless this is 0. It counts its holder
//	                        and, briefly, those who have just failed to take it.
//	28-63  reader           The count of readers. It is negative only after a stray RUnlock.
//
// While the queue lock is held, only its holder changes bits 0-5.
const (
	writer = 1 << iota
	upgraded
	writerWaits
	upgraderWaits
	readerWaits
	waiterCancelled
	queueLocker // one goroutine in queueLocked

	reader      = 1 << 28 // one reader in the count
	queueLocked = reader - queueLocker
	negative    = 1 << 63 // the sign of the count

	flags   = reader - 1 // everything but the count
	waiting = writerWaits | upgraderWaits | readerWaits

	// Adding these subtracts.
	lessOneReader      = 1<<64 - reader
	lessOneQueueLocker = 1<<64 - queueLocker
)

// core is a readers-writers lock without its policy. The zero value is unlocked.
type core struct {
	hook  hook.Lock
	state atomic.Uint64
	// The queue lock protects both queues. Each is in order of arrival, except that a caller of
	// Upgrade goes to the front of the writers.
	readers, writers waitq.Queue[request]
}

// vacant reports whether, in state s, nobody holds the lock who would keep the first queued
// writer out. An upgrader's own read lock does not count.
func vacant(s uint64) bool {
	return s&writer == 0 && (s < reader || s < 2*reader && s&upgraderWaits != 0)
}

// A policy decides between readers and waiting writers.
type policy struct {
	// mode tells the debugging tools whether read locks may nest.
	mode hook.Mode
	// stoppedBy is the flags that shut a new reader out.
	stoppedBy uint64
	// precedes reports whether a queued reader goes ahead of the first queued writer, at a moment
	// when no writer holds the lock. older says that the reader queued before that writer did.
	// writerLeft says that another writer has just finished its turn.
	precedes func(older, writerLeft bool) bool
}
