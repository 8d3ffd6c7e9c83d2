package scheduler

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/proberen/proberen/internal/debug/schedule"
)

// A strategy makes the decisions of one run.
type strategy interface {
	// pick returns one of the ready goroutines, which are in order of how long they have waited.
	pick(step int, ready []int, usual int) int
	// choose returns one of 0 to n-1.
	choose(step, goroutine, n int) int
}

// A draw is all that a random schedule depends on.
type draw struct {
	seed   uint64
	run    int
	length int // how many steps a run is expected to take
}

// walks reports whether d is a random walk. One run in three is, starting with the first.
func (d draw) walks() bool { return d.run%3 == 1 }

func (d draw) strategy() strategy {
	source := random{rand.New(rand.NewPCG(d.seed, uint64(d.run)))}
	if d.walks() {
		return walk{source, []int{1, 1, 2, 4}[source.IntN(4)]}
	}
	p := &pct{random: source, slice: max(timeSlice, 2*d.length)}
	for range source.IntN(maxDepth) {
		p.changes = append(p.changes, 1+source.IntN(d.length+1))
	}
	return p
}

type random struct{ *rand.Rand }

func (r random) choose(_, _, n int) int { return r.IntN(n) }

// A walk picks any goroutine at one step in every so many, and else keeps to the default.
// It finds the bugs that need many switches but no particular ones.
type walk struct {
	random
	every int
}

func (w walk) pick(_ int, ready []int, usual int) int {
	if w.IntN(w.every) != 0 {
		return usual
	}
	return ready[w.IntN(len(ready))]
}

// maxDepth is how many orderings a bug may need for pct to aim at it.
const maxDepth = 4

// pct runs the ready goroutine of the highest priority. Priorities are random, and at d-1
// random steps the goroutine that would have run drops below all others. With n goroutines
// and k steps, that hits a bug that needs d orderings with a chance of at least 1/(n·k^(d-1))
// (Burckhardt and others, "A Randomized Scheduler with Probabilistic Guarantees of Finding
// Bugs", 2010).
type pct struct {
	random
	priority []float64 // by goroutine: at first from 0 to 1, and after a change from -1 to 0
	picks    int       // so far
	changes  []int
	// A run that outlasts a slice is taken to be polling, and the goroutine that has
	// waited longest rises above all others.
	slice int
}

func (p *pct) pick(_ int, ready []int, _ int) int {
	for newest := slices.Max(ready); len(p.priority) <= newest; {
		p.priority = append(p.priority, p.Float64())
	}
	if p.picks++; p.picks%p.slice == 0 {
		p.priority[ready[0]] = float64(p.picks)
	}
	if slices.Contains(p.changes, p.picks) {
		p.priority[p.highest(ready)] = p.Float64() - 1
	}
	return p.highest(ready)
}

func (p *pct) highest(ready []int) int {
	return slices.MaxFunc(ready, func(a, b int) int { return cmp.Compare(p.priority[a], p.priority[b]) })
}

// exact follows a schedule, and passes over any turn that cannot be taken.
type exact struct{ left schedule.Schedule }

func (e *exact) pick(step int, ready []int, usual int) int {
	if choice, ok := e.turn(step); ok && slices.Contains(ready, choice) {
		return choice
	}
	return usual
}

func (e *exact) choose(step, _, n int) int {
	if choice, ok := e.turn(step); ok && choice < n {
		return choice
	}
	return 0
}

func (e *exact) turn(step int) (choice int, ok bool) {
	if ok = len(e.left) > 0 && e.left[0].Step == step; ok {
		choice, e.left = e.left[0].Choice, e.left[1:]
	}
	return choice, ok
}
