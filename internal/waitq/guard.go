package waitq

import (
	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
)

// Guard is the test-and-set lock that protects queues. It is held at most for a
// short spin, or until another goroutine takes a step that cannot block, and never
// while user code runs or while its holder sleeps. The zero value is free.
type Guard struct{ held atomic.Uint32 }

// Lock takes the guard.
func (g *Guard) Lock() {
	if g.held.Swap(1) != 0 {
		g.lockSlow()
	}
}

func (g *Guard) lockSlow() {
	var pace backoff.Watch
	for g.held.Load() != 0 || g.held.Swap(1) != 0 {
		pace.Wait()
	}
}

// Unlock frees the guard.
func (g *Guard) Unlock() { atomic.StoreRelease(&g.held, 0) }
