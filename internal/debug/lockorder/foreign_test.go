package lockorder

import (
	"fmt"
	"runtime"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// nest tells the checker that the foreign locks are taken in order, and released.
func nest(locks ...*sync.Mutex) {
	for _, mu := range locks {
		l := At(unsafe.Pointer(mu))
		l.Acquiring(Exclusive)
		l.Acquired(Exclusive, true)
		defer l.Releasing(Exclusive)
	}
}

// A guarded has a pointer, so that the runtime frees it by itself and not in a batch.
type guarded struct {
	_  *int
	mu sync.Mutex
}

var global sync.Mutex

func TestForeignLocksAreOrdered(t *testing.T) {
	inner := new(guarded)
	nest(&global, &inner.mu)
	runtime.GC()
	assert.Panics(t, func() { nest(&inner.mu, &global) })
	assert.Panics(t, func() { nest(&global, &global) })
}

func TestAForeignLockAtAnOldAddressIsNew(t *testing.T) {
	seen, reused := make(map[uintptr]bool), 0
	for round := 0; reused == 0; round++ {
		for range 1000 {
			mu := &new(guarded).mu
			if round%2 == 0 {
				nest(&global, mu)
			} else {
				require.NotPanics(t, func() { nest(mu, &global) })
			}
			address := uintptr(unsafe.Pointer(mu))
			if odd, ok := seen[address]; ok && odd != (round%2 == 1) {
				reused++
			}
			seen[address] = round%2 == 1
		}
		runtime.GC()
	}
	require.Eventually(t, func() bool {
		runtime.GC()
		return foreignCount() == 1
	}, time.Minute, time.Millisecond, "only the global lock is left")
}

//go:norace
func foreignCount() int {
	mutex.lock()
	defer mutex.unlock()
	return foreignLocks.used
}

func TestAForeignLockThatIsNotNestedAllocatesNothing(t *testing.T) {
	locks, i := make([]sync.Mutex, 200), 0
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		l := At(unsafe.Pointer(&locks[i]))
		l.Acquiring(Exclusive)
		l.Acquired(Exclusive, true)
		l.Releasing(Exclusive)
		i++
	}))
}

func TestTheCheckersOwnMutexesAreIgnored(t *testing.T) {
	mutex.lock()
	defer mutex.unlock()
	assert.NotPanics(t, func() { nest(&mutex.mu, &parsing.mu, &mutex.mu) })
}

// BenchmarkForeignLock measures what the checker adds to a Lock and an Unlock of a sync.Mutex.
func BenchmarkForeignLock(b *testing.B) {
	use := func(mu *sync.Mutex) {
		l := At(unsafe.Pointer(mu))
		l.Acquiring(Exclusive)
		l.Acquired(Exclusive, true)
		l.Releasing(Exclusive)
	}
	for _, nested := range []bool{false, true} {
		for _, fresh := range []bool{false, true} {
			b.Run(fmt.Sprintf("nested=%t/new=%t", nested, fresh), func(b *testing.B) {
				if outer := At(unsafe.Pointer(&global)); nested {
					outer.Acquired(Exclusive, true)
					defer outer.Releasing(Exclusive)
				}
				g := new(guarded)
				for b.Loop() {
					if use(&g.mu); fresh {
						g = new(guarded)
					}
				}
			})
		}
	}
}
