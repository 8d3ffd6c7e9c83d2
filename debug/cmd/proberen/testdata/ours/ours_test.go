// Package ours has correct tests that mix this library's types and tools with package sync.
package ours

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/proberen/proberen/barrier"
	"github.com/proberen/proberen/debug/interleave"
	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/semaphore"
	"github.com/proberen/proberen/spin"
)

func TestMain(m *testing.M) { lockcheck.VerifyTestMain(m) }

func TestCondOverASyncMutex(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		var mu sync.Mutex
		cond, ready := monitor.NewCond(&mu), false
		go func() {
			mu.Lock()
			defer mu.Unlock()
			ready = true
			cond.Signal()
		}()
		mu.Lock()
		defer mu.Unlock()
		for !ready {
			cond.Wait()
		}
	})
}

func TestCancellableWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		permits := semaphore.NewWeighted(1)
		var mu spin.Mutex
		var wg barrier.WaitGroup
		var inside atomic.Int32
		for range 3 {
			wg.Go(func() {
				if permits.Acquire(ctx, 1) == nil {
					if inside.Add(1) > 1 {
						t.Error("two holders")
					}
					inside.Add(-1)
					permits.Release(1)
				}
				mu.Lock()
				defer mu.Unlock()
			})
		}
		cancel()
		wg.Wait()
	})
}

// Without the command, this would stall.
func TestInterleaveSeesSyncOnce(t *testing.T) {
	interleave.Test(t, func(*testing.T) {
		var once sync.Once
		for range 2 {
			go once.Do(interleave.Point)
		}
	}, interleave.Runs(20))
}
