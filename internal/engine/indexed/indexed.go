// Package indexed holds the code that is shared by the locks whose callers identify themselves by a
// number, such as Peterson's: the checks on those ids, and an adapter to sync.Locker.
package indexed

import "fmt"

// Package is the name of a public package, which starts its panic messages.
type Package string

// CheckCount panics unless there is at least one participant.
func (p Package) CheckCount(n int) {
	if n < 1 {
		panic(fmt.Sprintf("%s: fewer than one participant: %d", p, n))
	}
}

// CheckID panics unless 0 ≤ id < n.
func (p Package) CheckID(id, n int) {
	if uint(id) >= uint(n) {
		p.outOfRange(id, n)
	}
}

// outOfRange is a separate function so that CheckID inlines.
func (p Package) outOfRange(id, n int) {
	panic(fmt.Sprintf("%s: id %d out of range for %d participants", p, id, n))
}

// InUse panics, to report that id already holds or awaits the lock.
func (p Package) InUse(id int) {
	panic(fmt.Sprintf("%s: id %d already in use", p, id))
}

// NotHeld panics, to report an unlock by an id that does not hold the lock.
func (p Package) NotHeld(id int) {
	panic(fmt.Sprintf("%s: unlock of unlocked lock: id %d does not hold it", p, id))
}

// Lock is a lock with numbered participants.
type Lock interface {
	Lock(id int)
	Unlock(id int)
}

// Locker is a sync.Locker that uses the lock Of as the participant ID. A lock keeps one for each
// id, so that handing it out does not allocate.
type Locker struct {
	Of Lock
	ID int
}

// Lock locks as the participant.
func (l *Locker) Lock() { l.Of.Lock(l.ID) }

// Unlock unlocks as the participant.
func (l *Locker) Unlock() { l.Of.Unlock(l.ID) }
