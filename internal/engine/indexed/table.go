package indexed

import (
	"sync"

	"golang.org/x/sys/cpu"
)

// Table holds a [Status] and a [Locker] for each participant of a lock whose size is chosen at run
// time. The zero value has no participants, so every id is out of range.
type Table struct {
	_       [0]sync.Mutex // makes go vet report a copy of the lock
	entries []entry
}

type entry struct {
	status Status
	locker Locker
	_      cpu.CacheLinePad
}

// Init makes room for n participants of lock. It panics if n < 1.
func (t *Table) Init(pkg Package, lock Lock, n int) {
	pkg.CheckCount(n)
	t.entries = make([]entry, n)
	for id := range t.entries {
		t.entries[id].locker = Locker{Of: lock, ID: id}
	}
}

// Status returns the status of id. It panics if id is out of range.
func (t *Table) Status(pkg Package, id int) *Status {
	pkg.CheckID(id, len(t.entries))
	return &t.entries[id].status
}

// Locker returns a Locker that locks as id. It panics if id is out of range.
func (t *Table) Locker(pkg Package, id int) sync.Locker {
	pkg.CheckID(id, len(t.entries))
	return &t.entries[id].locker
}
