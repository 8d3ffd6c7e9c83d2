package workload

import (
	"math"
	"math/rand/v2"
	"time"
)

// Draw returns n loads that span ordinary use. The same seed gives the same loads.
func Draw(seed uint64, n int) []Load {
	random := rand.New(rand.NewPCG(seed, 0))
	loads := make([]Load, n)
	for i := range loads {
		hold := logUniform(random, 20, 10_000)
		loads[i] = Load{
			Goroutines: int(math.Round(logUniform(random, 2, 300))),
			Hold:       time.Duration(hold),
			Think:      time.Duration(hold * logUniform(random, 0.2, 20)),
			Writes:     100 / logUniform(random, 2, 200),
			Permits:    int(math.Round(logUniform(random, 1, 8))),
		}
	}
	return loads
}

func logUniform(random *rand.Rand, least, most float64) float64 {
	return least * math.Pow(most/least, random.Float64())
}

// LeastNanos is the time for one operation with a lock that costs nothing: the greater
// of what the cores and what the holds allow. It leaves busy goroutines out of account.
func (f Family) LeastNanos(load Load, cores int) float64 {
	running := float64(min(cores, load.Goroutines))
	held := float64(load.Hold)
	switch {
	case f.UsesPermits:
		held /= float64(load.Permits)
	case f.UsesWrites:
		writes := load.Writes / 100
		held *= writes + (1-writes)/running
	}
	return max(float64(load.Hold+load.Think)/running, held)
}
