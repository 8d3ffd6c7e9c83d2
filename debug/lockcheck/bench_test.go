//go:build lockcheck && !model

package lockcheck_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"unsafe"

	"github.com/proberen/proberen/monitor"
)

// BenchmarkManyLocks measures the time and memory that it takes to add a lock, or a pair of locks,
// to graphs of several shapes. Except in the first shape, the locks stay alive, which is the hardest case.
func BenchmarkManyLocks(b *testing.B) {
	type hubs [4]monitor.Mutex
	for _, shape := range []struct {
		name string
		use  func(h *hubs, locks []monitor.Mutex, i int)
	}{
		{"short-lived", func(h *hubs, _ []monitor.Mutex, _ int) { nest(&h[0], new(monitor.Mutex)) }},
		{"under-one", func(h *hubs, locks []monitor.Mutex, i int) { nest(&h[0], &locks[i]) }},
		{"between-hubs", func(h *hubs, locks []monitor.Mutex, i int) { nest(&h[i%3], &locks[i], &h[i%3+1]) }},
		{"gated-cycles", func(h *hubs, locks []monitor.Mutex, i int) {
			nest(&h[0], &h[1], &locks[i])
			nest(&h[0], &locks[i], &h[1])
		}},
		{"ordered-pairs", func(_ *hubs, locks []monitor.Mutex, _ int) {
			if i, j := rand.N(len(locks)/100), rand.N(len(locks)/100); i != j {
				nest(&locks[min(i, j)], &locks[max(i, j)])
			}
		}},
	} {
		for _, n := range []int{10_000, 100_000, 1_000_000} {
			b.Run(fmt.Sprintf("%s/n=%d", shape.name, n), func(b *testing.B) {
				var heap uint64
				for range b.N {
					h, locks := new(hubs), make([]monitor.Mutex, n)
					for i := range n {
						shape.use(h, locks, i)
					}
					b.StopTimer()
					for last := ^uint64(0); ; last = heap { // until the cleanups have run
						if heap = liveHeap(); heap >= last {
							break
						}
					}
					runtime.KeepAlive([]any{h, locks})
					b.StartTimer()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/op")
				b.ReportMetric(float64(heap)/float64(n)-float64(unsafe.Sizeof(monitor.Mutex{})), "checker-B/op")
			})
		}
	}
}
