package bench

import (
	"strings"
	"testing"
	"time"

	"github.com/proberen/proberen/bench/internal/workload"
)

const hold, think = workload.Hold, workload.Think

func BenchmarkMutex(b *testing.B) {
	run(b, workload.Mutex, []workload.Load{
		{Goroutines: 1},
		{Goroutines: 8},
		{Goroutines: 256},
		{Goroutines: 8, Hold: hold, Think: think},
		{Goroutines: 256, Hold: hold, Think: think},
	})
}

func BenchmarkSemaphore(b *testing.B) {
	run(b, workload.Semaphore, []workload.Load{
		{Goroutines: 1, Permits: 1},
		{Goroutines: 8, Permits: 1},
		{Goroutines: 64, Permits: 4},
	})
}

func BenchmarkPool(b *testing.B) {
	run(b, workload.Pool, []workload.Load{{Goroutines: 1, Permits: 2, Hold: time.Microsecond}})
}

func BenchmarkRWLock(b *testing.B) {
	run(b, workload.RWLock, []workload.Load{
		{Goroutines: 2},
		{Goroutines: 16, Writes: 1},
		{Goroutines: 16, Writes: 10},
		{Goroutines: 16, Writes: 50},
	})
}

func BenchmarkBarrier(b *testing.B) {
	const work = 150 * time.Nanosecond
	run(b, workload.Barrier, []workload.Load{
		{Goroutines: 2, Think: work},
		{Goroutines: 8, Think: work},
		{Goroutines: 64, Think: work},
	})
}

func BenchmarkTurns(b *testing.B) {
	run(b, workload.Turns, []workload.Load{{Goroutines: 2}, {Goroutines: 8}, {Goroutines: 64}})
}

func BenchmarkBuffer(b *testing.B) {
	run(b, workload.Buffer, []workload.Load{{Goroutines: 8, Permits: 16}})
}

func run(b *testing.B, family workload.Family, loads []workload.Load) {
	b.Helper()
	for _, load := range loads {
		for _, subject := range family.Subjects {
			if !subject.Takes(load) {
				continue
			}
			b.Run("lock="+subject.Name+"/"+strings.Join(family.Describe(load), "/"), func(b *testing.B) {
				trial := family.Prepare(subject, load, b.N, false)
				b.ReportAllocs()
				b.ResetTimer()
				if _, err := trial.Run(); err != nil {
					b.Fatal(err)
				}
			})
		}
	}
}
