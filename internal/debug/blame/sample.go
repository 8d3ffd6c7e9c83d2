package blame

import (
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/proberen/proberen/internal/debug/stack"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// Sample is what one stack has been charged.
type Sample struct {
	// These never change.
	pcs     []uintptr
	ignored bool
	next    *Sample

	count, delay atomic.Uint64
}

// samples is a hash table that only grows.
var samples [1021]atomic.Pointer[Sample]

// sampleOfCaller returns the sample of the calling stack. It may allocate.
//
//go:norace
func sampleOfCaller() *Sample {
	const deepest = 128 // as in the runtime's profiles
	var buffer [deepest]uintptr
	pcs := buffer[:stack.Callers(buffer[:])]
	var hash uintptr
	for _, pc := range pcs {
		hash = hash*31 + pc
	}
	chain := &samples[hash%uintptr(len(samples))]
	for {
		first := chain.Load()
		for s := first; s != nil; s = s.next {
			if s.is(pcs) {
				return s
			}
		}
		s := &Sample{pcs: slices.Clone(pcs), next: first}
		// This barrier is made of semaphores, but waiting for it is not contention.
		s.ignored = strings.HasPrefix(s.Frames()[0].Function, stack.Module+"barrier.(*TwoPhase)")
		if chain.CompareAndSwap(first, s) {
			return s
		}
	}
}

//go:norace
func (s *Sample) is(pcs []uintptr) bool {
	same := len(pcs) == len(s.pcs)
	for i := 0; same && i < len(pcs); i++ {
		same = pcs[i] == s.pcs[i]
	}
	return same
}

//go:norace
func (s *Sample) counts() bool { return !s.ignored }

func (s *Sample) add(count, delay int64) {
	if count|delay != 0 && s.counts() {
		s.count.Add(uint64(count))
		s.delay.Add(uint64(delay))
		charged.Add(uint64(delay))
	}
}

// Charge returns for how many waits s has been charged, and for how long.
func (s *Sample) Charge() (count int64, delay time.Duration) {
	return int64(s.count.Load()), time.Duration(s.delay.Load())
}

// Frames returns the stack, from the library's method that the user called.
func (s *Sample) Frames() []runtime.Frame {
	all := stack.Frames(s.copyOfPCs())
	for len(all) > 1 && isOurs(all[1]) {
		all = all[1:]
	}
	return all
}

//go:norace
func (s *Sample) copyOfPCs() []uintptr {
	pcs := make([]uintptr, len(s.pcs))
	for i, pc := range s.pcs { //nolint:staticcheck // the race detector would see copy
		pcs[i] = pc
	}
	return pcs
}

// isOurs takes the benchmarks for users.
func isOurs(f runtime.Frame) bool {
	return stack.IsOurs(f) && !strings.HasPrefix(f.Function, stack.Module+"bench/")
}

// Samples returns every sample that has been charged.
//
//go:norace
func Samples() (all []*Sample) {
	for i := range samples {
		for s := samples[i].Load(); s != nil; s = s.next {
			if count, delay := s.Charge(); count != 0 || delay != 0 {
				all = append(all, s)
			}
		}
	}
	return all
}
