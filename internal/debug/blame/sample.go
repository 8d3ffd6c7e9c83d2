package blame

import (
	"reflect"
	"runtime"
	"slices"
	"time"

	"github.com/proberen/proberen/internal/debug/stack"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// Charge is a number of waits and the time that was spent waiting.
type Charge struct {
	Count int64
	Delay time.Duration
}

func (c Charge) times(weight int64) Charge {
	return Charge{c.Count * weight, c.Delay * time.Duration(weight)}
}

// Sample is what one stack has been charged for one kind of lock.
type Sample struct {
	// These fields never change once the Sample is in the table.
	pcs        []uintptr
	kind       hook.Kind
	unprofiled bool    // the stack is inside hook.Unprofiled, and is never charged
	next       *Sample // in the table's list

	count, delay atomic.Uint64
}

var (
	// samples is a hash table of lists. Samples are only ever added, at the head of a list, so
	// it needs no lock.
	samples [1021]atomic.Pointer[Sample]
	// chargedDelay is the sum of the delays of all samples, in nanoseconds.
	chargedDelay atomic.Uint64
)

// sampleOfCaller returns the sample for the calling stack, which it adds to the table if it is
// new. It may allocate.
//
//go:norace
func sampleOfCaller(kind hook.Kind) *Sample {
	const maxDepth = 128 // as in the runtime's profiles
	var buffer [maxDepth]uintptr
	pcs := buffer[:stack.Callers(buffer[:])]
	var hash uintptr
	for _, pc := range pcs {
		hash = hash*31 + pc
	}
	list := &samples[hash%uintptr(len(samples))]
	for {
		first := list.Load()
		for s := first; s != nil; s = s.next {
			if s.matches(pcs, kind) {
				return s
			}
		}
		s := &Sample{pcs: slices.Clone(pcs), kind: kind, next: first}
		s.unprofiled = isUnprofiled(s.allFrames())
		if list.CompareAndSwap(first, s) {
			return s
		}
	}
}

// matches has its own loop because the race detector would watch slices.Equal.
//
//go:norace
func (s *Sample) matches(pcs []uintptr, kind hook.Kind) bool {
	same := len(pcs) == len(s.pcs) && kind == s.kind
	for i := 0; same && i < len(pcs); i++ {
		same = pcs[i] == s.pcs[i]
	}
	return same
}

// add charges c to s. It does nothing if s is nil.
//
//go:norace
func (s *Sample) add(c Charge) {
	if s != nil && !s.unprofiled && c != (Charge{}) {
		s.count.Add(uint64(c.Count))
		s.delay.Add(uint64(c.Delay))
		chargedDelay.Add(uint64(c.Delay))
	}
}

var unprofiledName = runtime.FuncForPC(reflect.ValueOf(hook.Unprofiled).Pointer()).Name()

// isUnprofiled reports whether hook.Unprofiled is among the library's frames at the top of a
// stack. One that is further down, below a frame of the user's, does not count.
func isUnprofiled(frames []runtime.Frame) bool {
	return slices.ContainsFunc(frames[:libraryFrames(frames)], func(f runtime.Frame) bool {
		return f.Function == unprofiledName
	})
}

// libraryFrames returns how many frames at the top of a stack belong to this library.
func libraryFrames(frames []runtime.Frame) (n int) {
	for n < len(frames) && stack.IsOurs(frames[n]) {
		n++
	}
	return n
}

// frames returns the stack as the profile shows it, innermost frame first. It starts at the
// library's method that the user called, and leaves out what that method called in turn.
func (s *Sample) frames() []runtime.Frame {
	all := s.allFrames()
	return all[max(libraryFrames(all)-1, 0):]
}

// allFrames returns the whole stack. It copies the addresses first, because the race detector
// would see the runtime read what another goroutine wrote, but not the ordering between them.
//
//go:norace
func (s *Sample) allFrames() []runtime.Frame {
	pcs := make([]uintptr, len(s.pcs))
	for i, pc := range s.pcs { //nolint:staticcheck // the race detector would watch copy too
		pcs[i] = pc
	}
	return stack.Frames(pcs)
}
