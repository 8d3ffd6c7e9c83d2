package queue

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/proberen/proberen/monitor"
)

// BenchmarkHeldKeys locks many keys, and then unlocks them. Neither its ns/key nor its
// B/key, the memory while all are held, should grow with their number.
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

func liveHeap() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
