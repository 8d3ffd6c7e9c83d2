package lockorder

import (
	"time"
	"unsafe"

	"github.com/proberen/proberen/internal/debug/goroutine"
	"github.com/proberen/proberen/internal/debug/stack"
)

// A claim says which goroutine holds or wants which lock, and how.
type claim struct {
	goroutine uint64
	lock      pair // the result of Lock.name
	keyed     bool
	mode      Mode
	ownership ownership
}

// An ownership says whether a hold still counts as its goroutine's.
type ownership uint8

const (
	owned    ownership = iota
	disowned           // Its goroutine has called Disown.
	// A goroutine with no hold has released one of several read locks, and it is unknown which.
	doubtful
)

// A hold is one acquisition of a lock or of permits. It starts as a request, and is attached to
// the lists below if that succeeds. Holds are reused, so what must last is copied to an acquisition.
type hold struct {
	claim
	node    *node          // nil for a foreign lock, until graphNode is called
	address unsafe.Pointer // of a foreign lock
	key     KeyName
	weight  int64   // of permits
	since   instant // when it was asked for or, once attached, granted
	run     uint64  // the result of ScheduledRun
	serial  uint64  // tells this use of the struct from the next
	pcs     [40]uintptr
	depth   int // how many of pcs are used

	// frozen is the copy of this hold that witnesses share. If it is not nil, then neither is that
	// of any older hold of the goroutine.
	frozen *acquisition
	fate   *fate // nil until the hold is first copied
	shown  bool  // whether Leaks has returned it

	request

	ofGoroutine, ofLock, ofNode link[hold]
}

// A request is the part of a hold that matters only while its goroutine waits.
type request struct {
	upgrading bool
	contended bool        // If the lock was free, Acquired saves time by not reading the clock again.
	reenters  *fate       // of the goroutine's own hold of the same lock, if it has one
	ticks     int         // how often the watchdog has seen it waiting
	alarm     *time.Timer // see alarmIfBubbleIsStuck
}

// An activity is what a goroutine holds and awaits. It exists only while there is something, so
// the checker need not notice when a goroutine exits.
type activity struct {
	holds   list[hold] // the locks that it owns, oldest first
	waiting *hold
}

var (
	activities table[activity]   // by goroutine
	holders    table[list[hold]] // by lock; the owned holds come last
	spares     list[hold]        // for reuse
	lastSerial uint64
)

const (
	mostSpares = 64
	fewHolds   = 4 // A list of up to this many is quicker to search than a table.
)

// newHold returns a request for l, with the caller's stack.
//
//go:norace
func (l *Lock) newHold(c caller, mode Mode) (h *hold) {
	if spares.last == nil {
		h = new(hold)
	} else {
		h = spares.last.item
		spares.remove(&h.ofNode)
	}
	h.claim = claim{goroutine: c.goroutine, lock: l.name(), keyed: l.Keyed, mode: mode}
	if h.address = l.address; h.address == nil {
		h.node = l.Identity.token.node
	}
	lastSerial++
	h.key, h.since, h.run, h.serial = l.Key, c.time, c.run, lastSerial
	h.depth = stack.Callers(h.pcs[:])
	return h
}

// recycle ends the use of h, which must not be attached.
//
//go:norace
func (h *hold) recycle() {
	h.fate.settle(releasedByOwner)
	h.node, h.address, h.key, h.fate, h.request = nil, nil, KeyName{}, nil, request{}
	h.weight, h.serial, h.shown = 0, 0, false
	if spares.len < mostSpares {
		spares.pushBack(&h.ofNode, h)
	}
}

// graphNode returns the node of h's lock.
//
//go:norace
func (h *hold) graphNode() *node {
	if h.node == nil {
		h.node = foreignNode(h.address)
	}
	return h.node
}

// await records that h's goroutine is waiting for it.
//
//go:norace
func (h *hold) await() {
	h.contended = holders.get(h.lock) != nil
	activities.put(pair{a: h.goroutine}).waiting = h
}

//go:norace
func (a *activity) removeIfIdle(g uint64) {
	if a.holds.len == 0 && a.waiting == nil {
		activities.remove(pair{a: g})
	}
}

// attach records that h is held. a is the activity of its goroutine.
//
//go:norace
func (h *hold) attach(a *activity) {
	a.holds.pushBack(&h.ofGoroutine, h)
	if h.address == nil {
		h.node.holds.pushBack(&h.ofNode, h)
	}
	all := holders.put(h.lock)
	all.pushBack(&h.ofLock, h)
	// A writer is alone, so any other hold is over. Either it is the read lock that was upgraded,
	// or another goroutine unlocked it before its own had told the checker of it.
	for n := all.len; h.mode.exclusive() && n > 1; n-- {
		over := all.first.item
		if over.ownership == owned && !h.upgrading {
			over.fate.settle(releasedByAnother)
		}
		over.drop()
	}
}

// detach undoes attach.
//
//go:norace
func (h *hold) detach() {
	switch h.ownership {
	case owned:
		h.leaveGoroutine()
	case doubtful:
		endDoubtful(h.lock)
		h.fate = nil // It is unknown which reader's hold has ended, so recycle must not settle this one.
	}
	if h.address == nil {
		h.node.holds.remove(&h.ofNode)
	}
	all := holders.get(h.lock)
	if all.remove(&h.ofLock); all.len == 0 {
		holders.remove(h.lock)
	}
}

// drop ends a hold that is attached.
//
//go:norace
func (h *hold) drop() {
	if h.mode == Permit {
		h.detachPermits()
	} else {
		h.detach()
	}
	h.recycle()
}

// disown takes h from its goroutine, but leaves the lock held.
//
//go:norace
func (h *hold) disown(as ownership) {
	h.leaveGoroutine()
	h.ownership = as
	all := holders.get(h.lock)
	all.remove(&h.ofLock)
	all.pushFront(&h.ofLock, h)
}

//go:norace
func (h *hold) leaveGoroutine() {
	// The copies of the newer holds list h as an outer one, so they are out of date.
	for k := &h.ofGoroutine; k != nil && k.item.frozen != nil; k = k.next {
		k.item.frozen = nil
	}
	a := activities.get(pair{a: h.goroutine})
	a.holds.remove(&h.ofGoroutine)
	a.removeIfIdle(h.goroutine)
}

// own returns a hold, other than except, that goroutine g owns on lock, or nil. The goroutine
// may have a great many holds, and so may the lock, so it searches the shorter list.
//
//go:norace
func own(g uint64, lock pair, except *hold) *hold {
	a := activities.get(pair{a: g})
	if a == nil {
		return nil
	}
	k := a.holds.last
	if a.holds.len > fewHolds {
		all := holders.get(lock)
		if all == nil {
			return nil
		}
		if all.len < a.holds.len {
			k = all.last
		}
	}
	for ; k != nil; k = k.prev {
		if h := k.item; h.goroutine == g && h.lock == lock && h.ownership == owned && h != except {
			return h
		}
	}
	return nil
}

// release drops the hold that the caller is releasing. It does nothing if the lock is not held
// in that mode.
//
// A goroutine that has no hold is unlocking for another. If there are several readers, there is
// no telling for which, so from then on none of their holds counts against its goroutine (doubt.go).
//
//go:norace
func release(lock pair, mode Mode) {
	all := holders.get(lock)
	if all == nil || all.last.item.mode.exclusive() != mode.exclusive() {
		return
	}
	h := all.first.item
	if all.len > 1 || h.fate != nil || h.ownership == doubtful { // Otherwise it does not matter who calls.
		g := goroutine.ID()
		switch mine := own(g, lock, nil); {
		case mine != nil:
			h = mine
		case h.ownership != owned:
			releaseInDoubt(g, lock)
		case all.len == 1:
			h.fate.settle(releasedByAnother)
		default:
			for all.last.item.ownership == owned {
				all.last.item.makeDoubtful()
			}
		}
	}
	h.drop()
}
