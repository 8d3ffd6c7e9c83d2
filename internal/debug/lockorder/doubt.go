package lockorder

// When a goroutine that holds no read lock releases one of several, the checker cannot tell whose
// it was. This file finds that out afterwards, for the collector. A reader that later releases
// the lock itself had kept its hold. The holds of the readers that never do were handed over.

// A doubt is what is known of one lock's doubtful holds.
type doubt struct {
	readers list[reader] // those that have not released the lock themselves, newest hold first
	held    int          // how many of the doubtful holds have not ended
}

// A reader is the goroutine of a doubtful hold, with the fate of that hold, which may be nil.
type reader struct {
	goroutine uint64
	fate      *fate
	link      link[reader]
}

var doubts table[doubt] // by lock

// makeDoubtful takes h, which is a read lock, from its goroutine.
//
//go:norace
func (h *hold) makeDoubtful() {
	d, r := doubts.put(h.lock), &reader{goroutine: h.goroutine, fate: h.fate}
	d.readers.pushBack(&r.link, r)
	d.held++
	h.fate.settle(inDoubt)
	h.disown(doubtful)
}

// releaseInDoubt records that goroutine g, which owns no hold of the lock, is releasing it. If g
// has a doubtful hold, then that was not handed over.
//
//go:norace
func releaseInDoubt(g uint64, lock pair) {
	d := doubts.get(lock)
	if d == nil {
		return
	}
	for k := d.readers.first; k != nil; k = k.next {
		if k.item.goroutine == g {
			k.item.fate.settle(releasedByOwner)
			d.readers.remove(k)
			return
		}
	}
}

// endDoubtful records that one of the lock's doubtful holds has ended.
//
//go:norace
func endDoubtful(lock pair) {
	d := doubts.get(lock)
	if d.held--; d.held > 0 {
		return
	}
	for k := d.readers.first; k != nil; k = k.next {
		k.item.fate.settle(releasedByAnother)
	}
	doubts.remove(lock)
}
