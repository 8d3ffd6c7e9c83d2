package scheduler

import (
	"math"
	"slices"

	"github.com/proberen/proberen/internal/debug/schedule"
)

// A shrinker gives up after so many runs or steps. A limit on time would make its result
// depend on the machine.
const shrinkRuns, shrinkSteps = 3000, 500_000

// A shrinker looks for a run that fails as a given one did, with fewer turns.
type shrinker struct {
	execute     func(strategy) outcome
	best        outcome
	turns       schedule.Schedule // those of best
	runs, steps int               // spent
}

// shrink returns the failure with the fewest turns that it can find.
func shrink(failure outcome, execute func(strategy) outcome) outcome {
	s := shrinker{execute: execute, best: failure, turns: failure.trace.turns()}
	if len(s.turns) > 0 && s.repeats() {
		s.dropTurns()
		for n := 1; n < len(s.turns); n++ {
			s.tryAll(nil, n)
		}
	}
	return s.best
}

// repeats reports whether the failure can be had again. A data race is reported only once,
// and a run may have left state behind, such as a locked global, that makes any other fail.
func (s *shrinker) repeats() bool {
	for range attempts {
		if o, ok := s.spend(&exact{s.turns}); !ok || o.failsLike(s.best) {
			return ok && o.trace.equal(s.best.trace)
		}
	}
	return false
}

// spend runs a candidate. It reports false once shrinking is over.
func (s *shrinker) spend(candidate strategy) (o outcome, ok bool) {
	if s.runs >= shrinkRuns || s.steps >= shrinkSteps {
		return o, false
	}
	o = s.execute(candidate)
	s.runs, s.steps = s.runs+1, s.steps+len(o.trace)+len(s.best.trace)
	if o.aborted != "" {
		s.runs = shrinkRuns // another could take as long
	}
	return o, o.aborted == ""
}

// try is spend, and keeps the candidate if it is better.
func (s *shrinker) try(candidate strategy) (o outcome, ok bool) {
	o, ok = s.spend(candidate)
	if turns := o.trace.turns(); ok && o.failsLike(s.best) && len(turns) < len(s.turns) {
		s.best, s.turns = o, turns
	}
	return o, ok
}

// dropTurns tries to do without ever shorter stretches of turns.
func (s *shrinker) dropTurns() {
	for width := len(s.turns); width > 0; width /= 2 {
		for i := 0; i < len(s.turns); {
			before, until := len(s.turns), math.MaxInt
			if i+width < before {
				until = s.turns[i+width].Step
			}
			if _, ok := s.try(newRetrace(s.best.trace, s.turns[i].Step, until)); !ok {
				return
			}
			if len(s.turns) == before {
				i += width
			}
		}
	}
}

// tryAll tries every schedule that is the given one with n more turns, for as long as that
// would be an improvement.
func (s *shrinker) tryAll(turns schedule.Schedule, n int) {
	o, ok := s.try(&exact{turns})
	if !ok || n == 0 {
		return
	}
	for i := len(o.trace) - 1; i >= 0 && (len(turns) == 0 || i > turns[len(turns)-1].Step); i-- {
		for choice := range 64 {
			if at := o.trace[i]; at.options>>choice&1 != 0 && choice != at.usual && len(turns)+n < len(s.turns) {
				s.tryAll(append(slices.Clip(turns), schedule.Turn{Step: i, Choice: choice}), n-1)
			}
		}
	}
}

// A retrace keeps to the default for a stretch of steps, and elsewhere to the order of a
// trace. It goes by each goroutine's own steps, because the stretch shifts the others.
type retrace struct {
	from, until int
	places      map[int][]int // by goroutine: where in the trace its remaining steps were
	values      map[int][]int // by goroutine: what its remaining calls of Choose returned
}

func newRetrace(t trace, from, until int) *retrace {
	r := &retrace{from, until, map[int][]int{}, map[int][]int{}}
	for i, s := range t {
		if s.value {
			r.values[s.goroutine] = append(r.values[s.goroutine], s.choice)
		} else {
			r.places[s.goroutine] = append(r.places[s.goroutine], i)
		}
	}
	return r
}

func (r *retrace) follows(step int) bool { return step < r.from || step >= r.until }

func (r *retrace) pick(step int, ready []int, usual int) int {
	picked, earliest := usual, math.MaxInt
	for _, g := range ready {
		if places := r.places[g]; r.follows(step) && len(places) > 0 && places[0] < earliest {
			picked, earliest = g, places[0]
		}
	}
	pop(r.places, picked)
	return picked
}

func (r *retrace) choose(step, goroutine, n int) int {
	if value := pop(r.values, goroutine); r.follows(step) && value < n {
		return value
	}
	return 0
}

// pop returns 0 from an empty queue.
func pop(queues map[int][]int, goroutine int) (first int) {
	if queue := queues[goroutine]; len(queue) > 0 {
		first, queues[goroutine] = queue[0], queue[1:]
	}
	return first
}
