//go:build !model

package machine

import (
	"runtime"
	"sync"
	"time"
	"unsafe"

	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/race"
)

// Pool keeps spare values for reuse. The zero value is empty.
//
// Under -race it keeps none, because a value that passed from one goroutine to another
// would order them.
type Pool[T any] struct{ spare sync.Pool }

// Get returns a spare value, or a new one.
func (p *Pool[T]) Get() *T {
	if !race.Enabled {
		if value, ok := p.spare.Get().(*T); ok {
			return value
		}
	}
	return new(T)
}

// Put offers value for reuse.
func (p *Pool[T]) Put(value *T) {
	if !race.Enabled {
		p.spare.Put(value)
	}
}

// Yield puts the caller behind every goroutine that is waiting for a processor.
func Yield() { runtime.Gosched() }

// AwaitChange marks a point in a loop that cannot end until another goroutine
// changes something that this pass has read. Only the model checker acts on it.
func AwaitChange() {}

// HoldingQueueLock says whether the caller holds a guard from now on. Only the model checker
// acts on it.
func HoldingQueueLock(bool) {}

var epoch = time.Now()

// Now reads a monotonic clock with an arbitrary origin. Inside a synctest
// bubble it is the bubble's clock.
func Now() time.Duration { return time.Since(epoch) }

// StackHash returns a well-mixed number that tends to differ between goroutines
// and to stay the same within one. Neither is certain.
func StackHash() uint32 {
	const (
		smallestStackBits = 11
		goldenRatio       = 0x9E3779B9
	)
	var local byte
	return uint32(uintptr(unsafe.Pointer(&local))>>smallestStackBits) * goldenRatio
}

// HashMask is the bits of a seeded hash that may be used.
const HashMask = 1<<64 - 1

var parallelism atomic.Uint32

// Parallelism returns how many goroutines can run at one instant, as of the
// last MeasureParallelism. It may be stale, so it must only steer performance.
func Parallelism() int {
	if n := parallelism.Load(); n > 1 {
		return int(n)
	}
	return MeasureParallelism()
}

// MeasureParallelism asks the runtime, which takes the scheduler's lock.
func MeasureParallelism() int {
	n := min(runtime.GOMAXPROCS(0), runtime.NumCPU())
	if int(parallelism.Load()) != n {
		parallelism.Store(uint32(n))
	}
	return n
}

// Parker puts one goroutine to sleep until another wakes it.
type Parker = parker

// Sleepers puts any number of goroutines to sleep, and wakes them in order.
type Sleepers = sleepers

// Closed reports whether done, which may be nil, is closed. It never blocks.
func Closed(done <-chan struct{}) bool { return closed(done) }

// Hint is a word that only steers performance.
type Hint = atomic.Uint32

// Tick reads the clock, for a hint.
func Tick() Instant { return Instant(Now() >> tickShift) }
