// Stacks releases contended locks in ways that make a stack hard to read, and writes the
// profile to the file that its argument names. It is a program of its own because the functions
// of a test have names that start with the library's path, which a user's do not.
package main

import (
	"context"
	"log"
	"os"
	"time"

	"github.com/proberen/proberen/debug/contention"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/semaphore"
)

// Release and RUnlock contain function literals, which the compiler inlines here and then names
// after these functions.

func direct(s *semaphore.Weighted) { s.Release(1) }

func deferred(s *semaphore.Weighted) { defer s.Release(1) }

func deferredRead(m *rwlock.Sharded) { defer m.RUnlock() }

// A generic function that is called through a value or an interface is called through a wrapper
// of the same name.

type box[K comparable] struct{ keys monitor.KeyedMutex[K] }

//go:noinline
func (b *box[K]) generic(key K) { b.keys.Unlock(key) }

var throughInterface interface{ generic(int) }

// cancelAWait calls wait, which must block, until the profile has seen it wait.
func cancelAWait(wait func(context.Context) error) {
	for before := contention.WaitTime(); contention.WaitTime() == before; {
		ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
		if wait(ctx) == nil {
			log.Fatal("the wait did not block")
		}
		cancel()
	}
}

func main() {
	contention.SetFraction(1)

	s := semaphore.NewWeighted(1)
	for _, release := range []func(*semaphore.Weighted){direct, deferred} {
		s.TryAcquire(1)
		cancelAWait(func(ctx context.Context) error { return s.Acquire(ctx, 1) })
		release(s)
	}

	m := new(rwlock.Sharded)
	m.RLock()
	cancelAWait(m.LockContext)
	deferredRead(m)

	b := new(box[int])
	b.keys.Lock(1)
	cancelAWait(func(ctx context.Context) error { return b.keys.LockContext(ctx, 1) })
	throughInterface = b
	throughInterface.generic(1)

	file, err := os.Create(os.Args[1])
	if err == nil {
		err = contention.WriteProfile(file)
	}
	if err != nil {
		log.Fatal(err)
	}
}
