package model

import (
	"math"
	"math/rand/v2"
)

// Walk runs program under the given number of random schedules. In each, every step is
// preempted with the same small probability, by a task drawn at random. It finds races
// that need more switches than [Sample] makes. The result is never Complete.
func Walk(program func(), schedules int, seed uint64) (result Result) {
	random := rand.New(rand.NewPCG(seed, 0))
	var pool workerPool
	defer pool.stop()
	for result.Schedules < schedules && result.Failure == nil {
		meanBurst := 3 << random.IntN(4)
		r := run{strategy: inBursts(random, meanBurst), preemptions: math.MaxInt, pool: &pool}
		r.execute(program)
		result.Schedules++
		if r.failure != "" {
			result.Failure = explain(program, &r)
		}
	}
	return result
}

// inBursts lets the current task continue for about meanBurst steps, and then picks any task.
func inBursts(random *rand.Rand, meanBurst int) strategy {
	return func(_, n int, tasks []*Task) int {
		if tasks != nil && tasks[0] == active.current && random.IntN(meanBurst) != 0 {
			return 0
		}
		return random.IntN(n)
	}
}
