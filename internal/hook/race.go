//go:build (race || lockcheck) && !model

package hook

import (
	"unsafe"

	"github.com/proberen/proberen/internal/sys/race"
)

// keyOrders gives keys their addresses, which must outlast their entries in a table. Two
// keys seldom share one, and then a race between their holders may go unreported.
var keyOrders [1 << 16][2]byte

// releasedBy returns the address by which the race detector keeps an ordering. Readers have
// one of their own, so that they are ordered before writers but not among themselves.
func (k Key) releasedBy(mode Mode) *byte {
	orders := (*[2]byte)(unsafe.Pointer(k.lock))
	if k.keyed {
		orders = &keyOrders[uint16(k.hash)]
	}
	if mode == Shared || mode == Nestable {
		return &orders[1]
	}
	return &orders[0]
}

func (k Key) raceAcquire(mode Mode) {
	race.Acquire(k.releasedBy(Exclusive))
	if mode == Exclusive {
		race.Acquire(k.releasedBy(Shared))
	}
}

func (k Key) raceRelease(mode Mode) { race.Release(k.releasedBy(mode)) }
