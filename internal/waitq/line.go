package waitq

import (
	"sync"

	"github.com/proberen/proberen/internal/atomic"
)

// Line is a Crowd that can also be woken one by one, and that is joined without the
// guard. Goroutines join it one at a time under some other lock, its door, with no
// atomic read-modify-write of their own and without waiting for a WakeAll to finish.
//
// To that end it has two sides: WakeAll sends later arrivals to the other side before
// it wakes this one. The zero value is empty.
type Line struct {
	// Each word holds a side, and above it a count that may wrap. The length of the line
	// is the difference of the counts if the sides agree, and otherwise zero.
	joined atomic.Uint32 // changes under the door
	woken  atomic.Uint32 // changes under the guard; its side is the one in use
	sides  [2]atomic.Hall
}

const (
	sideBit = 1 << iota
	oneSleeper
)

func (l *Line) side(word uint32) *atomic.Hall { return &l.sides[word&sideBit] }

// Empty reports whether nobody is in line. Without the guard, true means that this was
// so at some moment of the call.
func (l *Line) Empty() bool {
	woken := l.woken.Load() // first, or it could catch up with a joined that has moved on
	length := l.joined.Load() - woken
	return length == 0 || length&sideBit != 0
}

// Join returns the hall in which the caller must Park. It needs the door, which must be
// the same each time. Its Unlock must first call Count, and must not panic.
func (l *Line) Join(door sync.Locker) *atomic.Hall {
	woken := l.woken.Load()
	if (l.joined.Load()^woken)&sideBit != 0 {
		atomic.StoreRelease(&l.joined, woken) // the line is empty, so woken stands still
	}
	hall := l.side(woken)
	hall.Open(door)
	return hall
}

// Count adds the goroutine that has just taken its place. Had it been counted sooner,
// a WakeFirst could find nobody. It needs the door.
func (l *Line) Count() {
	joined := l.joined.Load()
	if (joined^l.woken.Load())&sideBit != 0 {
		// A WakeAll has come since Join, and may have missed us. No second one can,
		// because the line stays empty while we have the door.
		l.side(joined).UnparkAll()
		return
	}
	// If the sides change from here on, we are woken and this count is void.
	atomic.StoreRelease(&l.joined, joined+oneSleeper)
}

// WakeFirst wakes the first of a line that is not empty. It needs the guard.
func (l *Line) WakeFirst() {
	woken := l.woken.Load()
	atomic.StoreRelease(&l.woken, woken+oneSleeper)
	l.side(woken).UnparkFirst()
}

// WakeAll wakes everyone. It needs the guard.
func (l *Line) WakeAll() {
	if l.Empty() {
		return
	}
	// We change sides and then look for sleepers; a joiner takes its place and then
	// looks at the side. With StoreRelease each could miss the other.
	woken := l.woken.Load()
	l.woken.Store(woken ^ sideBit)
	l.side(woken).UnparkAll()
}
