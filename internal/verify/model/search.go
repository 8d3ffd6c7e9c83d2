package model

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// Result is what a search found.
type Result struct {
	// Schedules is how many schedules were run. For [Explore] it counts only those of the
	// highest bound that was tried.
	Schedules int
	// Complete says that every schedule within the bound was run, and passed.
	Complete bool
	// Failure is nil if no schedule failed.
	Failure *Failure
}

// Explore runs program under every schedule with at most the given number of
// preemptions, but stops short after limit schedules. It tries each lower bound
// first, so a failure is shown with as few preemptions as it needs.
func Explore(program func(), preemptions, limit int) Result {
	var result Result
	for bound := range preemptions + 1 {
		if result = depthFirst(program, bound, limit); !result.Complete {
			break
		}
	}
	return result
}

// depthFirst runs every schedule within the bound. Each run repeats the choices of the one
// before, up to the last choice that still has an untried option, and takes that option.
func depthFirst(program func(), preemptions, limit int) (result Result) {
	type fork struct{ step, n, taken int } // at this step, option taken was picked out of n
	var (
		path  []fork // the choices that the current run has made or must repeat
		depth int
		pool  workerPool
	)
	defer pool.stop()
	follow := func(step, n int, _ []*Task) int {
		if depth == len(path) {
			path = append(path, fork{step: step, n: n})
		}
		f := path[depth]
		if depth++; f.step != step || f.n != n {
			active.abort(unrepeatable)
		}
		return f.taken
	}
	for result.Schedules < limit {
		depth = 0
		r := run{strategy: follow, preemptions: preemptions, pool: &pool}
		r.execute(program)
		result.Schedules++
		if r.failure == "" && depth < len(path) {
			r.failure = unrepeatable
		}
		if r.failure != "" {
			result.Failure = explain(program, &r)
			return result
		}
		for len(path) > 0 && path[len(path)-1].taken == path[len(path)-1].n-1 {
			path = path[:len(path)-1]
		}
		if len(path) == 0 {
			result.Complete = true
			return result
		}
		path[len(path)-1].taken++
	}
	return result
}

const unrepeatable = "the program did not repeat itself under the same schedule"

// Sample runs program under the given number of random schedules. In each, the tasks get random
// priorities, and the runnable task with the highest runs. At up to five random steps, the
// running task drops to the lowest priority. The result is never Complete.
func Sample(program func(), schedules int, seed uint64) (result Result) {
	const maxDrops = 5
	random := rand.New(rand.NewPCG(seed, 0))
	var pool workerPool
	defer pool.stop()
	for length := 1; result.Schedules < schedules; {
		drops := make([]int, 1+random.IntN(maxDrops))
		for i := range drops {
			drops[i] = random.IntN(length)
		}
		slices.Sort(drops)
		r := run{strategy: byPriority(random, drops), preemptions: math.MaxInt, pool: &pool}
		r.execute(program)
		result.Schedules++
		if r.failure != "" {
			result.Failure = explain(program, &r)
			break
		}
		length = max(length, r.steps)
	}
	return result
}

func byPriority(random *rand.Rand, drops []int) strategy {
	var priority []float64 // indexed by task id; negative once the task has dropped
	return func(step, n int, tasks []*Task) int {
		if tasks == nil {
			return random.IntN(n)
		}
		for len(priority) < len(active.tasks) {
			priority = append(priority, random.Float64())
		}
		if len(drops) > 0 && step >= drops[0] {
			drops = drops[1:]
			priority[active.current.id] = -float64(step)
		}
		best := 0
		for i, t := range tasks {
			if priority[t.id] > priority[tasks[best].id] {
				best = i
			}
		}
		return best
	}
}

// Replay runs program under one schedule, and returns nil if it passes.
func Replay(program func(), schedule Schedule) *Failure {
	left := schedule
	r := run{preemptions: math.MaxInt, tracing: true, pool: new(workerPool)}
	defer r.pool.stop()
	r.strategy = func(step, n int, _ []*Task) (choice int) {
		if len(left) > 0 && left[0].Step == step && left[0].Choice < n {
			choice, left = left[0].Choice, left[1:]
		}
		return choice
	}
	r.execute(program)
	if len(left) > 0 {
		r.failure = fmt.Sprintf("the schedule does not fit this program at step %d", left[0].Step)
	}
	if r.failure == "" {
		return nil
	}
	return &Failure{Reason: r.failure, Schedule: schedule, trace: r.trace}
}

// explain repeats a failed run with tracing switched on, and returns its failure.
func explain(program func(), failed *run) *Failure {
	if f := Replay(program, failed.schedule); f != nil && f.Reason == failed.failure {
		return f
	}
	return &Failure{Reason: unrepeatable + ": " + failed.failure, Schedule: failed.schedule}
}
