// Package lockcheck finds deadlocks that have not happened yet.
//
//	go test -tags lockcheck ./...
//
// turns it on, with no import and no change to the code. It then watches every lock of this
// library, and panics with a [Report] before a call that could deadlock in another run:
//
//   - [Order]: the call completes a cycle, of any length, in the order in which locks are
//     taken. Each cycle of locks is reported once.
//   - [Reentry]: the goroutine already holds the lock. That includes a second read lock,
//     except on a rwlock.ReaderPriority, because a writer may come between the two.
//
// It does not report a cycle that cannot close: because two of its steps lie under one
// exclusive lock, because a step is a TryLock, or because it needs a reader of a
// ReaderPriority to wait for another. A wait with a context counts as any other. A keyed table
// is one lock in the order. Semaphores have no owner, so it leaves them alone, and it cannot
// see the locks of package sync.
//
// A lock belongs to the goroutine that took it until any goroutine unlocks it. Call [Disown]
// before going on from a lock that is left for another to unlock.
//
// The checker uses no timers, keeps no object alive, forgets the locks that are collected, and
// hides no race from the race detector. Without the tag it costs nothing, and the functions
// here do nothing. docs/debugging.md lists where its verdict may differ from the truth.
package lockcheck

import (
	"io"
	"sync"

	"github.com/proberen/proberen/internal/hook"
)

// Enabled reports whether this build has the checker.
const Enabled bool = hook.Checking

// AssertHeld reports [NotHeld] unless this goroutine holds l: for writing, or in either mode
// if l is an RLocker.
//
// l may be a lock of this library, a Locker that one returned, the L of a Monitor's Cond, or
// a struct that embeds one such Locker and no other. For anything else, such as a sync.Mutex,
// it cannot tell and does nothing.
func AssertHeld(l sync.Locker) { assertHeld(l) }

// Disown says that this goroutine's hold on l now belongs to nobody, as when another
// goroutine will unlock it. The lock stays locked, but orders nothing that the caller takes
// next, and the caller may wait for it.
//
// l is as for [AssertHeld]. Disown does nothing if this goroutine does not hold it.
func Disown(l sync.Locker) { disown(l) }

// Dump writes each lock that is held or awaited, where it was taken, and who waits for it
// and where. It is for a program that hangs, and briefly stops the world. Its error is w's.
func Dump(w io.Writer) error { return dump(w) }

// SetHandler has f called with each report, and returns the handler that it replaces. With
// nil, the default, a report is a panic, which leaves every lock as it was before the call.
//
// f runs on the offending goroutine, before the call would block, and may run on several at
// once. It may use locks. If it returns, the call goes on, and may then really deadlock.
func SetHandler(f func(*Report)) (previous func(*Report)) { return setHandler(f) }
