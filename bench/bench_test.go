package bench

import (
	"flag"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/proberen/proberen/bench/internal/workload"
)

const hold, think = workload.Hold, workload.Think

// TestMain shortens the default -benchtime, as there are over a hundred benchmarks.
func TestMain(m *testing.M) {
	if err := flag.Set("test.benchtime", "200ms"); err != nil {
		panic(err)
	}
	m.Run()
}

func BenchmarkService(b *testing.B)            { runScenario(b, workload.Service) }
func BenchmarkRelock(b *testing.B)             { runScenario(b, workload.Relock) }
func BenchmarkDeadline(b *testing.B)           { runScenario(b, workload.Deadline) }
func BenchmarkWriterAmongReaders(b *testing.B) { runScenario(b, workload.WriterAmongReaders) }
func BenchmarkEvenShares(b *testing.B)         { runScenario(b, workload.EvenShares) }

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

func BenchmarkKeyed(b *testing.B) {
	run(b, workload.Keyed, []workload.Load{{Goroutines: 1, Objects: 1000}, {Goroutines: 16, Objects: 1}, {Goroutines: 16, Objects: 1000}})
}

func BenchmarkGroup(b *testing.B) {
	run(b, workload.Group, []workload.Load{{Goroutines: 1}, {Goroutines: 8}})
}
func BenchmarkFork(b *testing.B) { run(b, workload.Fork, []workload.Load{{Goroutines: 1, Permits: 4}}) }
func BenchmarkOnce(b *testing.B) { run(b, workload.Once, []workload.Load{{Goroutines: 1}}) }

// runScenario reports the mean of each of a scenario's figures, for its locks and their peers.
func runScenario(b *testing.B, scenario workload.Scenario) {
	b.Helper()
	for _, family := range scenario.Families {
		names := slices.Clone(scenario.Locks)
		for _, subject := range family.Subjects {
			if slices.Contains(scenario.Locks, subject.Name) {
				names = append(names, subject.Peer)
			}
		}
		for _, subject := range family.Subjects {
			if slices.Contains(names, subject.Name) {
				b.Run("lock="+subject.Name+"/workload="+family.Name, func(b *testing.B) { runScenarioOn(b, scenario, subject) })
			}
		}
	}
}

func runScenarioOn(b *testing.B, scenario workload.Scenario, subject workload.Subject) {
	b.Helper()
	sums := make([]float64, len(scenario.Figures))
	for seed := uint64(0); b.Loop(); seed++ {
		values, err := scenario.Run(subject, scenario.Load, scenario.Length, seed)
		if err != nil {
			b.Fatal(err)
		}
		for i, value := range values {
			sums[i] += value
		}
	}
	b.ReportMetric(0, "ns/op") // hides ns/op, which would only be the scenario's length
	for i, unit := range scenario.Figures {
		if !scenario.Score {
			unit += "-ns"
		}
		b.ReportMetric(sums[i]/float64(b.N), unit)
	}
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
