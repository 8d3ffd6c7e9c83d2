//go:build !model

package machine

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The model checker stands in for the parker, so only these tests see its races. They run in
// a bubble, where a lost wake-up is reported at once.

func stress(t *testing.T, test func(t *testing.T, rounds int)) {
	t.Helper()
	rounds := 20_000
	if testing.Short() {
		rounds /= 10
	}
	for _, procs := range []int{1, 2, 16} {
		func() {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(procs))
			synctest.Test(t, func(t *testing.T) { test(t, rounds) })
		}()
	}
}

// varyTiming delays the caller by a varying amount, so that either side of a round may come first.
func varyTiming(n int) {
	if n%7 == 0 {
		runtime.Gosched()
	}
	Pause(uint32(n % 5 * 8))
}

func park(p *Parker) {
	if p.Done() == nil {
		p.Park()
	} else {
		p.ParkUntilDone(Forever, func() bool { return false })
	}
}

// The parker is reused as soon as Park returns, while Unpark may still be running.
func TestEachUnparkEndsExactlyOnePark(t *testing.T) {
	stress(t, func(t *testing.T, rounds int) {
		var (
			p       Parker
			unparks atomic.Int64
			waker   sync.WaitGroup
		)
		armed := make(chan int, 1)
		waker.Go(func() {
			for round := range armed {
				varyTiming(round / 3)
				unparks.Add(1)
				p.Unpark()
			}
		})
		defer waker.Wait()
		defer close(armed)
		for round := range rounds {
			if round%3 != 0 {
				p.Rearm()
			} else {
				p.Disarm()
				p.Arm([...]<-chan struct{}{nil, t.Context().Done()}[round%2])
			}
			armed <- round
			varyTiming(round)
			park(&p)
			require.EqualValues(t, round+1, unparks.Load(), "a Park returned without its Unpark")
		}
	})
}

// Each round has its own parker, so the two need not meet, but they try to: only then do both
// arrive at the same instant.
func TestParkAndUnparkAtOnce(t *testing.T) {
	stress(t, func(t *testing.T, n int) {
		const patience = 2000
		rounds := make([]struct {
			Parker
			arrived atomic.Int32
		}, n/10)
		for i := range rounds {
			rounds[i].Arm([...]<-chan struct{}{nil, t.Context().Done()}[i%2])
		}
		var done atomic.Int32
		for _, act := range []func(*Parker){park, (*Parker).Unpark} {
			go func() {
				for i := range rounds {
					r := &rounds[i]
					r.arrived.Add(1)
					for looks := 0; looks < patience && r.arrived.Load() < 2; looks++ {
						Pause(1)
					}
					act(&r.Parker)
				}
				done.Add(1)
			}()
		}
		synctest.Wait()
		require.EqualValues(t, 2, done.Load(), "a wake-up was lost")
	})
}

func TestUnparkRacesTheEndOfAContext(t *testing.T) {
	stress(t, func(t *testing.T, rounds int) {
		var p Parker
		outcomes := make(map[bool]int)
		for round := range rounds {
			var settled, unparked atomic.Bool // the first side to set settled wins, as it would under a queue lock
			var others sync.WaitGroup
			ctx, cancel := context.WithCancel(t.Context())
			p.Arm(ctx.Done())
			others.Go(func() { varyTiming(round); cancel() })
			others.Go(func() {
				varyTiming(round / 2)
				if round%4 != 0 && settled.CompareAndSwap(false, true) {
					varyTiming(round / 3)
					unparked.Store(true)
					p.Unpark()
				}
			})
			woken := p.ParkUntilDone(Forever, func() bool { return settled.CompareAndSwap(false, true) })
			require.Equal(t, unparked.Load(), woken)
			p.Disarm()
			others.Wait()
			outcomes[woken]++
		}
		assert.Len(t, outcomes, 2, "one side always won")
	})
}

func TestAwaitedSeesTheOtherSideOfThisRoundOnly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p Parker
		for _, done := range []<-chan struct{}{nil, t.Context().Done()} {
			p.Arm(done)
			assert.False(t, p.Awaited())
			p.Unpark()
			assert.True(t, p.Awaited())
			park(&p)

			p.Rearm()
			assert.False(t, p.Awaited())
			go park(&p)
			synctest.Wait()
			assert.True(t, p.Awaited())
			p.Unpark()
			synctest.Wait()
			p.Disarm()
		}
	})
}
