package bench

import (
	"fmt"
	"testing"
	"time"

	"github.com/proberen/proberen/bench/internal/workload"
)

// BenchmarkStencil runs a real computation in lock step, with a party for each core. An operation
// is one time step of the whole rod, and "speed-up" is over one goroutine with no barrier.
func BenchmarkStencil(b *testing.B) {
	for _, cells := range workload.StencilSizes {
		for _, subject := range workload.Stencil.Subjects {
			b.Run(fmt.Sprintf("lock=%s/cells=%d", subject.Name, cells), func(b *testing.B) {
				load := workload.StencilLoad(cells)
				parallel := stencilTime(b, subject, load)
				b.StopTimer()
				load.Goroutines = 1
				b.ReportMetric(float64(stencilTime(b, workload.SerialStencil, load))/float64(parallel), "speed-up")
			})
		}
	}
}

func stencilTime(b *testing.B, subject workload.Subject, load workload.Load) time.Duration {
	b.Helper()
	r, err := workload.Stencil.Prepare(subject, load, b.N, false).Run()
	if err != nil {
		b.Fatal(err)
	}
	return r.Elapsed
}
