package indexed

import (
	"sync"

	"golang.org/x/sys/cpu"
)

// Roster is the seats of a lock whose size is chosen at run time. The zero value
// has none, so every id is out of range.
type Roster struct {
	_       [0]sync.Mutex // makes go vet report a copy of the lock
	entries []entry
}

type entry struct {
	seat   Seat
	locker Locker
	_      cpu.CacheLinePad
}

// Init makes n seats for lock. It panics if n < 1.
func (r *Roster) Init(pkg Package, lock Lock, n int) {
	pkg.CheckCount(n)
	r.entries = make([]entry, n)
	for id := range r.entries {
		r.entries[id].locker = Locker{Of: lock, ID: id}
	}
}

// Seat returns the seat of id. It panics if id is out of range.
func (r *Roster) Seat(pkg Package, id int) *Seat {
	pkg.CheckID(id, len(r.entries))
	return &r.entries[id].seat
}

// Locker returns the lock as id sees it. It panics if id is out of range.
func (r *Roster) Locker(pkg Package, id int) sync.Locker {
	pkg.CheckID(id, len(r.entries))
	return &r.entries[id].locker
}
