package keyed

import (
	"context"
	"sync"

	"github.com/proberen/proberen/internal/hook"
)

// Locker returns a Locker that acquires and releases h of key. It hashes the key only once.
func (t *Table[K, V, P]) Locker(key K, h Hold) sync.Locker {
	l := &locker[K, V, P]{hold: h}
	t.Locate(&l.place.Slot, key)
	return l
}

type locker[K comparable, V any, P Value[V]] struct {
	place place[K, V, P]
	hold  Hold
}

func (l *locker[K, V, P]) Lock()   { _ = l.place.acquire(context.Background(), l.hold) }
func (l *locker[K, V, P]) Unlock() { l.place.release(l.hold) }

// Hook tells the tools which lock l takes, and in which mode.
func (l *locker[K, V, P]) Hook() (hook.Key, hook.Mode) { return l.place.Hook, l.hold.Mode }
