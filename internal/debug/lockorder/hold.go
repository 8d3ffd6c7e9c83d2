package lockorder

import (
	"github.com/proberen/proberen/internal/debug/goroutine"
	"github.com/proberen/proberen/internal/debug/stack"
)

// A claim is one goroutine's interest in one lock.
type claim struct {
	goroutine uint64
	lock      pair // the id of the node, and the key
	keyed     bool
	mode      Mode
	ownership ownership
}

type ownership uint8

const (
	owned    ownership = iota
	disowned           // nobody's
	doubtful           // some reader's, but another goroutine has unlocked for one of them
)

// A hold is a lock that is held or, until it is attached, asked for.
type hold struct {
	claim
	node   *node
	pcs    [40]uintptr
	depth  int
	frozen *acquisition // if not nil, nor is that of any earlier hold of its goroutine

	ofGoroutine, ofLock, ofNode link[hold]
}

// An activity is what a goroutine holds and awaits. It exists only while there is any, so
// that nothing needs to notice when the goroutine exits.
type activity struct {
	holds   list[hold] // those that it owns, oldest first
	waiting *hold
}

var (
	activities table[activity]   // by goroutine
	holders    table[list[hold]] // by lock; the owned ones come last
	spares     list[hold]
)

const (
	mostSpares = 64
	fewHolds   = 4 // to look at so many is quicker than to ask a table
)

//go:norace
func (l Lock) name() pair { return pair{l.Identity.node().id, l.Key} }

//go:norace
func (l Lock) claim(g uint64, mode Mode) claim {
	return claim{goroutine: g, lock: l.name(), keyed: l.Keyed, mode: mode}
}

// newHold returns a hold on l, with the caller's stack.
//
//go:norace
func (l Lock) newHold(g uint64, mode Mode) (h *hold) {
	if spares.last == nil {
		h = new(hold)
	} else {
		h = spares.last.item
		spares.remove(&h.ofNode)
	}
	h.claim = l.claim(g, mode)
	h.node = l.Identity.token.node
	h.depth = stack.Callers(h.pcs[:])
	return h
}

//go:norace
func (h *hold) recycle() {
	if h.node = nil; spares.len < mostSpares {
		spares.pushBack(&h.ofNode, h)
	}
}

//go:norace
func (h *hold) await() { activities.put(pair{a: h.goroutine}).waiting = h }

//go:norace
func (a *activity) retireIfIdle(g uint64) {
	if a.holds.len == 0 && a.waiting == nil {
		activities.remove(pair{a: g})
	}
}

// attach makes h a hold of a, which is its goroutine's activity.
//
//go:norace
func (h *hold) attach(a *activity) {
	a.holds.pushBack(&h.ofGoroutine, h)
	h.node.holds.pushBack(&h.ofNode, h)
	all := holders.put(h.lock)
	all.pushBack(&h.ofLock, h)
	// What is left beside a writer was upgraded, or was unlocked before it was attached.
	for n := all.len; h.mode == Exclusive && n > 1; n-- {
		all.first.item.drop()
	}
}

//go:norace
func (h *hold) detach() {
	if h.ownership == owned {
		h.leaveGoroutine()
	}
	h.node.holds.remove(&h.ofNode)
	all := holders.get(h.lock)
	if all.remove(&h.ofLock); all.len == 0 {
		holders.remove(h.lock)
	}
}

//go:norace
func (h *hold) drop() {
	h.detach()
	h.recycle()
}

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
	for k := &h.ofGoroutine; k != nil && k.item.frozen != nil; k = k.next {
		k.item.frozen = nil
	}
	a := activities.get(pair{a: h.goroutine})
	a.holds.remove(&h.ofGoroutine)
	a.retireIfIdle(h.goroutine)
}

// own returns a hold, other than except, that goroutine g owns on lock, or nil. Either may
// have a great many, so it searches the shorter list.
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

// release drops the hold that the caller gives up, unless the release is a stray one.
//
// A goroutine that has none unlocks for somebody else. Among several readers there is no
// telling for which, so nothing more is held against any of them.
//
//go:norace
func release(lock pair, mode Mode) {
	all := holders.get(lock)
	if all == nil || (all.last.item.mode == Exclusive) != (mode == Exclusive) {
		return
	}
	h := all.first.item
	if all.len > 1 {
		if mine := own(goroutine.ID(), lock, nil); mine != nil {
			h = mine
		} else if h.ownership == owned {
			for all.last.item.ownership == owned {
				all.last.item.disown(doubtful)
			}
		}
	}
	h.drop()
}

// An acquisition is a lasting copy of a hold. It never changes.
type acquisition struct {
	claim
	pcs   []uintptr
	outer *acquisition // what else the goroutine held, newest first
	depth int          // how many those are
}

//go:norace
func (h *hold) copyUnder(outer *acquisition) *acquisition {
	a := &acquisition{claim: h.claim, pcs: clone(h.pcs[:h.depth]), outer: outer}
	if outer != nil {
		a.depth = outer.depth + 1
	}
	return a
}

// freeze gives each hold its acquisition, and returns the newest.
//
//go:norace
func (a *activity) freeze() (newest *acquisition) {
	k := a.holds.last
	for k.prev != nil && k.item.frozen == nil {
		k = k.prev
	}
	for ; k != nil; k = k.next {
		if k.item.frozen == nil {
			k.item.frozen = k.item.copyUnder(newest)
		}
		newest = k.item.frozen
	}
	return newest
}

//go:norace
func clone(pcs []uintptr) []uintptr {
	c := make([]uintptr, len(pcs))
	for i := range pcs { //nolint:staticcheck // the race detector watches copy
		c[i] = pcs[i]
	}
	return c
}
