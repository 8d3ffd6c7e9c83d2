//go:build (race || lockcheck) && !model

package hook

import (
	"unsafe"

	"github.com/proberen/proberen/internal/sys/race"
)

// This file tells the race detector that a release happens before the acquisitions that follow it.
// The detector keeps each such ordering under an address, which it never reads or writes.

// keyOrders has the addresses for keys. A key's entry in its table would not do, because it is
// reused as soon as the key is idle. Two keys seldom share an address; if they do, a race between
// their holders may go unreported.
//
// It is on the heap because the detector ignores addresses among the globals of a plugin.
var keyOrders = newKeyOrders()

func newKeyOrders() *[1 << 16][2]byte {
	if !race.Enabled {
		return nil
	}
	return new([1 << 16][2]byte)
}

// releasedBy returns the address for the releases of k in the given mode. Readers have one of
// their own, so that they are ordered before the next writer but not before each other.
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
	if race.Enabled {
		race.Acquire(k.releasedBy(Exclusive))
		if mode == Exclusive {
			race.Acquire(k.releasedBy(Shared))
		}
	}
}

func (k Key) raceRelease(mode Mode) {
	if race.Enabled {
		race.Release(k.releasedBy(mode))
	}
}
