package queue

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/semaphore"
)

// BenchmarkHeldKeys locks many keys, and then unlocks them. It reports the time for each key, and
// the memory for each while all are held. Neither should grow with the number of keys.
func BenchmarkHeldKeys(b *testing.B) {
	for _, keys := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint("keys=", keys), func(b *testing.B) {
			var (
				m     monitor.KeyedMutex[int]
				total time.Duration
				bytes int64
			)
			each := func(f func(int)) {
				began := time.Now()
				for key := range keys {
					f(key)
				}
				total += time.Since(began)
			}
			for range b.N {
				before := liveHeap()
				each(m.Lock)
				bytes = liveHeap() - before
				each(m.Unlock)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(total)/float64(b.N*keys), "ns/key")
			b.ReportMetric(float64(bytes)/float64(keys), "B/key")
		})
	}
}

// BenchmarkEveryKey runs the calls that go through all the held keys of a semaphore. The time for
// each key should not grow with the number of keys.
func BenchmarkEveryKey(b *testing.B) {
	for _, keys := range []int{10_000, 100_000} {
		s := semaphore.NewKeyed[int](1)
		for key := range keys {
			s.TryAcquire(key, 1)
		}
		run := func(name string, call func(round int)) {
			b.Run(fmt.Sprintf("call=%s/keys=%d", name, keys), func(b *testing.B) {
				for round := range b.N {
					call(round)
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*keys), "ns/key")
			})
		}
		run("Resize", func(round int) { s.Resize(int64(2 + round)) })
		run("All", func(int) { s.All()(func(int, semaphore.Stats) bool { return true }) })
	}
}

func liveHeap() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
