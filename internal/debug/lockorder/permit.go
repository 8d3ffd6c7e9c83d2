package lockorder

import "github.com/proberen/proberen/internal/debug/goroutine"

// This file keeps track of who holds the permits of semaphores, for Dump and Leaks. Permits take
// no part in the lock order.
//
// The total that is held is exact. But a release usually names only a weight, so which
// acquisition it ends is a guess: the newest of the releasing goroutine, or else of the
// goroutine that started it, or else the oldest of all.

// A semaphore is what is held of one semaphore, or of one key of a table of them.
type semaphore struct {
	holds list[hold] // oldest first
	total int64
	// guessed lists, by their outer fields, acquisitions that were taken to be ended by another
	// goroutine's release. If permits are left over, one of these may be the real leak.
	guessed *acquisition
}

var (
	semaphores  table[semaphore]  // by name; only those with permits held
	permitsHeld table[list[hold]] // by permitsOf; oldest first
)

const (
	mostGuessed = 4  // how many different stacks a semaphore's guessed list keeps
	mostScanned = 16 // how many of a goroutine's holds a release searches for its own weight
)

// permitsOf returns the key of the permits that goroutine g holds of a semaphore.
func permitsOf(g uint64, name pair) pair { return pair{g, name.hash()} }

// Granted records that the caller has acquired the given weight of the semaphore l.
func (l Lock) Granted(weight int64) { l.Issue(weight) }

// A Receipt identifies one acquisition of permits. The zero value identifies none.
type Receipt struct {
	hold   *hold
	serial uint64
}

// Issue is Granted for a semaphore whose release says which acquisition it ends.
//
//go:norace
func (l Lock) Issue(weight int64) Receipt {
	c := whoCalls()
	mutex.lock()
	defer mutex.unlock()
	h := l.newHold(c, Permit)
	h.weight = weight
	h.node.holds.pushBack(&h.ofNode, h)
	permitsHeld.put(permitsOf(h.goroutine, h.lock)).pushBack(&h.ofGoroutine, h)
	s := semaphores.put(h.lock)
	s.holds.pushBack(&h.ofLock, h)
	s.total += weight
	return Receipt{h, h.serial}
}

// Returning ends the acquisition. A second call does nothing.
//
//go:norace
func (r Receipt) Returning() {
	mutex.lock()
	defer mutex.unlock()
	if r.hold != nil && r.hold.serial == r.serial {
		r.hold.drop()
	}
}

//go:norace
func (h *hold) detachPermits() {
	h.node.holds.remove(&h.ofNode)
	key := permitsOf(h.goroutine, h.lock)
	own := permitsHeld.get(key)
	if own.remove(&h.ofGoroutine); own.len == 0 {
		permitsHeld.remove(key)
	}
	s := semaphores.get(h.lock)
	s.total -= h.weight
	if s.holds.remove(&h.ofLock); s.holds.len == 0 {
		semaphores.remove(h.lock)
	}
}

// Returning records that the caller gives back the given weight of the semaphore l. It does
// nothing if less than that is held, because the semaphore will refuse.
//
//go:norace
func (l Lock) Returning(weight int64) {
	g, parent := goroutine.ID(), goroutine.Parent()
	mutex.lock()
	defer mutex.unlock()
	name := l.name()
	if s := semaphores.get(name); s == nil || s.total < weight {
		return
	}
	for weight > 0 {
		s := semaphores.get(name)
		h := newestPermits(g, name, weight)
		if h == nil {
			if h = newestPermits(parent, name, weight); h == nil {
				h = s.holds.first.item
			}
			if s.holds.len > 1 {
				s.rememberGuess(h)
			}
		}
		part := min(weight, h.weight)
		weight, h.weight, s.total = weight-part, h.weight-part, s.total-part
		if h.weight == 0 {
			h.drop()
		}
	}
}

// newestPermits returns goroutine g's newest hold of a semaphore, or nil if it has none. It
// prefers one of exactly the given weight.
//
//go:norace
func newestPermits(g uint64, name pair, weight int64) *hold {
	own := permitsHeld.get(permitsOf(g, name))
	if own == nil || own.last.item.lock != name { // Two names may have the same hash.
		return nil
	}
	for k, i := own.last, 0; k != nil && i < mostScanned; k, i = k.prev, i+1 {
		if k.item.weight == weight && k.item.lock == name {
			return k.item
		}
	}
	return own.last.item
}

//go:norace
func (s *semaphore) rememberGuess(h *hold) {
	n := 0
	for a := s.guessed; a != nil; a = a.outer {
		if n++; n == mostGuessed || hashStack(a.pcs) == hashStack(h.pcs[:h.depth]) {
			return
		}
	}
	a := h.private()
	a.outer, s.guessed = s.guessed, a
}
