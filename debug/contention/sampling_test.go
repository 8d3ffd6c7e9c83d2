//go:build !model

package contention_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/debug/contention"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/monitor"
)

// One slow hold among hundreds of quick ones must be recorded, and not be multiplied.
func TestARareLongHoldIsAlwaysRecorded(t *testing.T) {
	for family, f := range families {
		for name, patience := range patiences {
			t.Run(family+"/"+name, func(t *testing.T) {
				var w, unused stopwatch
				slow, quick := f.fresh()
				delay := profile(t, 100, func(t *testing.T) {
					locktest.Together(4, func(int) {
						for range 50 {
							quickHolder(t.Context(), &unused, quick)
						}
					})
					slowAmongQuick(&w, slow, quick, 1, patience)
				}).top("delay")
				assert.InEpsilon(t, w.waited.Load(), delay.under("slowHolder"), 0.01, "%s", delay)
			})
		}
	}
}

// Each hold is recorded with a probability of 1 in 4 or 1 in 2, which depends on its length.
// The tolerance is more than seven standard deviations.
func TestShortHoldsAreScaledUp(t *testing.T) {
	const holds = 2000
	for _, length := range []time.Duration{time.Microsecond, 40 * time.Microsecond} {
		var w stopwatch
		lock, _ := families["ticket.Mutex"].fresh()
		c := profile(t, 4, func(t *testing.T) {
			locktest.Together(4, func(int) {
				for range holds {
					w.hold(t.Context(), lock, length)
				}
			})
		})
		assert.InEpsilon(t, w.waited.Load(), c.top("delay").total(), 0.2, length)
		assert.InEpsilon(t, 4*holds, c.top("contentions").total(), 0.2, length)
	}
}

func TestWaitsCancelledDuringOneHoldAreCountedExactly(t *testing.T) {
	const waits, patience = 200, time.Microsecond
	m := new(monitor.Mutex)
	c := profile(t, 100, func(t *testing.T) {
		m.Lock()
		defer m.Unlock()
		locktest.Together(1, func(int) {
			for range waits {
				ctx, cancel := context.WithTimeout(t.Context(), patience)
				assert.Error(t, m.LockContext(ctx))
				cancel()
			}
		})
	})
	assert.EqualValues(t, waits*patience, c.top("delay").total())
	assert.EqualValues(t, waits, c.top("contentions").total())
}

// A waiter can take long to run after a quick release has served it. The test calls the hooks
// itself, because time does not pass in a bubble while a goroutine can run.
func TestASlowWakeUpIsAlwaysRecorded(t *testing.T) {
	const waits = 300
	lock := new(int)
	delay := profile(t, 100, func(*testing.T) {
		for range waits {
			wait := hook.Waiting(lock, hook.KindMutex)
			hook.Blame(lock)
			time.Sleep(time.Millisecond)
			wait.End(true)
		}
	}).top("delay")
	assert.EqualValues(t, waits*time.Millisecond, delay.total())
}

// Releases are not reported while the profile is off, so that time belongs to no known holder.
func TestTimeWhileTheProfileIsOffIsLeftOut(t *testing.T) {
	for _, fractionAfter := range []int{0, 1} {
		var m monitor.Mutex
		delay := profile(t, 1, func(t *testing.T) {
			m.Lock()
			waiter := locktest.StartUncancellable(t, func() { m.Lock(); m.Unlock() })
			contention.SetFraction(0)
			time.Sleep(time.Hour)
			contention.SetFraction(fractionAfter)
			m.Unlock()
			waiter.Succeeds()
		}).top("delay")
		assert.Zero(t, delay.total())
	}
}

// BenchmarkRelease measures what the profile adds to a release of a lock that has waiters. One
// goroutine plays both the waiter and a stream of holders, on a stack that is slow to take.
//
// It also reports the profile's delay over the true one, which should be near 1: the time that
// it takes to record a stack must not be scaled up with the sample.
func BenchmarkRelease(b *testing.B) {
	defer contention.SetFraction(contention.SetFraction(100))
	lock := new(int)
	atDepth(100, func() {
		before, began := contention.WaitTime(), time.Now()
		wait := hook.Waiting(lock, hook.KindMutex)
		for range b.N {
			hook.Blame(lock)
		}
		wait.End(true)
		waited := time.Since(began)
		hook.Blame(lock)
		b.ReportMetric(float64(contention.WaitTime()-before)/float64(waited+1), "profiled/true")
	})
}

func atDepth(frames int, f func()) {
	if frames == 0 {
		f()
	} else {
		atDepth(frames-1, f)
	}
}

// BenchmarkTightLoop is the profile's worst case: a lock that nearly always has waiters, and
// that is held for no time at all.
func BenchmarkTightLoop(b *testing.B) {
	for _, fraction := range []int{0, 100} {
		b.Run(fmt.Sprint("fraction=", fraction), func(b *testing.B) {
			defer contention.SetFraction(contention.SetFraction(fraction))
			var m monitor.Mutex
			b.SetParallelism(32)
			b.RunParallel(func(pb *testing.PB) {
				for pb.Next() {
					m.Lock()
					m.Unlock()
				}
			})
		})
	}
}
