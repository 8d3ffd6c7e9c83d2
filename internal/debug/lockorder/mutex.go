package lockorder

import (
	"sync"
	"unsafe"

	"github.com/proberen/proberen/internal/sys/race"
)

// A hiddenMutex is a mutex that the race detector does not see. It is a sync.Mutex, so that a
// goroutine that waits for it in a synctest bubble does not count as durably blocked.
type hiddenMutex struct{ mu sync.Mutex }

func (m *hiddenMutex) lock() {
	race.Disable()
	m.mu.Lock()
	race.Enable()
}

func (m *hiddenMutex) unlock() {
	race.Disable()
	m.mu.Unlock()
	race.Enable()
}

var (
	// mutex protects all of the package's variables, and what they point to, unless a comment
	// says otherwise. Its holder must call nothing that uses package sync: the locks of that
	// package may be checked too, and the call would come back here.
	mutex hiddenMutex
	// parsing is held while source code is read, so that each package is read only once.
	parsing hiddenMutex
)

// isOwnMutex reports whether p is the address of one of the checker's own mutexes.
func isOwnMutex(p unsafe.Pointer) bool {
	return p == unsafe.Pointer(&mutex.mu) || p == unsafe.Pointer(&parsing.mu)
}
