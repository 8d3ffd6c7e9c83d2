package scheduler

import (
	"cmp"
	"math"
	"slices"

	"github.com/proberen/proberen/internal/debug/schedule"
)

// A shrinker stops after this many runs or steps. Unlike a limit on time, these give the same
// result on every machine.
const shrinkRuns, shrinkSteps = 3000, 500_000

// A shrinker looks for a simpler run that fails in the same way as a given one. A run is simpler if
// it has fewer delays, or as many delays and fewer turns. A turn is a decision that departs from
// the default schedule.
type shrinker struct {
	execute func(strategy) outcome
	hasTime func() bool

	best   outcome
	turns  schedule.Schedule // the turns of best
	delays int               // how many delays best has

	runs, steps int // how many it has used
}

// shrink returns the simplest failure that it can find.
func shrink(failure outcome, execute func(strategy) outcome, hasTime func() bool) outcome {
	s := shrinker{execute: execute, hasTime: hasTime}
	s.keep(failure)
	if len(s.turns) > 0 && s.repeats() {
		s.dropTurns()
		for n := 1; s.mayImprove(n); n++ {
			s.tryAll(nil, n)
		}
	}
	return s.best
}

func (s *shrinker) keep(o outcome) { s.best, s.turns, s.delays = o, o.trace.turns(), o.trace.delays() }

// mayImprove reports whether a schedule with n turns is worth trying. One with as many turns as
// the best is, if it might do without a delay.
func (s *shrinker) mayImprove(n int) bool {
	return !s.exhausted() && (n < len(s.turns) || n == len(s.turns) && s.delays > 0)
}

func (s *shrinker) exhausted() bool {
	return s.runs >= shrinkRuns || s.steps >= shrinkSteps || !s.hasTime()
}

// repeats reports whether the failure happens again under the same schedule. It may not: a data
// race is reported only once. Or the failed run may have left state behind, such as a locked
// global, that makes every later run fail for another reason.
func (s *shrinker) repeats() bool {
	for range attempts {
		if o, ok := s.spend(&exact{s.turns}); !ok || o.failsLike(s.best) {
			return ok && o.trace.equal(s.best.trace)
		}
	}
	return false
}

// spend runs a candidate. It reports false if shrinking is over, and o is then meaningless.
func (s *shrinker) spend(candidate strategy) (o outcome, ok bool) {
	if s.exhausted() {
		return o, false
	}
	o = s.execute(candidate)
	s.runs, s.steps = s.runs+1, s.steps+len(o.trace)+len(s.best.trace)
	if !o.shrinkable() {
		s.runs = shrinkRuns // The next candidate could be as slow, or as noisy.
	}
	return o, o.shrinkable()
}

// try is spend, and also keeps the candidate if it is an improvement.
func (s *shrinker) try(candidate strategy) (o outcome, ok bool) {
	o, ok = s.spend(candidate)
	if ok && o.failsLike(s.best) &&
		cmp.Or(cmp.Compare(o.trace.delays(), s.delays), cmp.Compare(len(o.trace.turns()), len(s.turns))) < 0 {
		s.keep(o)
	}
	return o, ok
}

// dropTurns tries to do without stretches of consecutive turns: first all of them, then each half,
// and so on down to single turns.
func (s *shrinker) dropTurns() {
	for width := len(s.turns); width > 0; width /= 2 {
		for i := 0; i < len(s.turns); {
			before, until := s.best.run, math.MaxInt
			if i+width < len(s.turns) {
				until = s.turns[i+width].Step
			}
			if _, ok := s.try(newRetrace(s.best.trace, s.turns[i].Step, until)); !ok {
				return
			}
			if s.best.run == before {
				i += width
			}
		}
	}
}

// tryAll tries every schedule that starts with the given turns and has n more, for as long as such
// a schedule could be an improvement.
func (s *shrinker) tryAll(turns schedule.Schedule, n int) {
	o, ok := s.try(&exact{turns})
	if !ok || n == 0 {
		return
	}
	for i := len(o.trace) - 1; i >= 0 && (len(turns) == 0 || i > turns[len(turns)-1].Step); i-- {
		for choice := range 64 {
			if at := o.trace[i]; at.options>>choice&1 != 0 && choice != at.usual && s.mayImprove(len(turns)+n) {
				s.tryAll(append(slices.Clip(turns), schedule.Turn{Step: i, Choice: choice}), n-1)
			}
		}
	}
}

// A retrace is a strategy that follows the default schedule for one stretch of steps, and an
// earlier trace elsewhere. The stretch shifts the steps that come after it, so it cannot follow
// the trace by index. Instead it runs the goroutine whose next step came earliest in the trace.
type retrace struct {
	from, until int           // the stretch
	places      map[int][]int // by goroutine: the indexes in the trace of its remaining steps
	values      map[int][]int // by goroutine: the values that were chosen for it, and remain
	ready       ranking       // by next place; it may also hold entries that are out of date
}

func newRetrace(t trace, from, until int) *retrace {
	r := &retrace{from: from, until: until, places: map[int][]int{}, values: map[int][]int{}}
	for i, s := range t {
		switch {
		case s.isValue && s.goroutine == clock: // dealt with along with the step before it
		case s.label == waitLabel: // No strategy is asked about this step.
		case s.isValue:
			r.values[s.goroutine] = append(r.values[s.goroutine], s.choice)
		case s.goroutine != clock:
			r.places[s.goroutine] = append(r.places[s.goroutine], i)
		case s.forced() && r.follows(i):
			r.places[clock], r.values[clock] = append(r.places[clock], i), append(r.values[clock], t[i+1].choice)
		}
	}
	return r
}

// follows reports whether the given step is outside the stretch.
func (r *retrace) follows(step int) bool { return step < r.from || step >= r.until }

// nextPlace returns the index in the trace of the goroutine's next step, or else infinity.
func (r *retrace) nextPlace(goroutine int) float64 {
	if places := r.places[goroutine]; len(places) > 0 {
		return float64(places[0])
	}
	return math.Inf(1)
}

func (r *retrace) pick(step int, ready *readySet, usual int) int {
	for _, g := range ready.added {
		if len(r.places[g.number]) > 0 {
			r.ready.push(g.number, r.nextPlace(g.number))
		}
	}
	for len(r.ready) > 0 && r.ready[0].rank != r.nextPlace(r.ready[0].goroutine) {
		r.ready.pop() // The goroutine has taken that step.
	}
	picked := usual
	if r.follows(step) {
		if len(r.ready) > 0 {
			picked = r.ready[0].goroutine
		}
		if ready.mayDelay && r.nextPlace(clock) < r.nextPlace(picked) {
			picked = clock
		}
	}
	pop(r.places, picked)
	return picked
}

func (r *retrace) choose(step, goroutine, n, usual int) int {
	known := len(r.values[goroutine]) > 0
	if value := pop(r.values, goroutine); known && r.follows(step) && value < n {
		return value
	}
	return usual
}

// pop removes and returns the first number in a goroutine's queue, or returns 0 if that is empty.
func pop(queues map[int][]int, goroutine int) (first int) {
	if queue := queues[goroutine]; len(queue) > 0 {
		first, queues[goroutine] = queue[0], queue[1:]
	}
	return first
}
