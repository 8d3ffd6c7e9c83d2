package spec

import "iter"

// A checker searches for steps of the specification that explain a history. The search is depth
// first, delays each step for as long as it can, and never visits a position twice (Lowe,
// "Testing for Linearizability", 2017). The zero value is ready to use, and reuses its memory
// from one history to the next.
type checker[S comparable] struct {
	history history[S]
	moments []moment
	visited map[position[S]]struct{}
	reached int // the most events that have been explained

	// Rules are given pointers to these two. As local variables they would escape to the heap.
	state S
	step  step
}

// A position is a state that the specification can be in before the given event.
type position[S comparable] struct {
	state S
	progress
	event int16
}

// explain returns how many events of h the specification allows, starting in initial.
func (k *checker[S]) explain(initial S, h history[S]) (allowed int) {
	if k.visited == nil {
		k.visited = make(map[position[S]]struct{})
	}
	clear(k.visited)
	k.history, k.moments, k.reached = h, h.appendMoments(k.moments[:0]), 0
	k.search(position[S]{state: initial})
	return k.reached
}

func (k *checker[S]) search(p position[S]) (found bool) {
	k.reached = max(k.reached, int(p.event))
	if int(p.event) == len(k.history) {
		return true
	}
	if next, ok := k.pass(p); ok && k.search(next) {
		return true
	}
	// There is no need to try steps just before a call begins, because any such step can also
	// come just after that.
	if k.history[p.event].kind == called {
		return false
	}
	for next := range k.steps(p) {
		if _, again := k.visited[next]; !again {
			k.visited[next] = struct{}{}
			if k.search(next) {
				return true
			}
		}
	}
	return false
}

// pass returns the position after the next event of the history, and reports whether the
// specification allows that event at p.
func (k *checker[S]) pass(p position[S]) (next position[S], ok bool) {
	e := &k.history[p.event]
	next, ok = p, true
	next.event++
	switch call := &next.calls[e.task]; e.kind {
	case called:
		call.stage = Arriving
	case parked:
		ok = e.op.Parks == Anywhere || e.op.Parks == InQueue && call.begun
	case returned:
		ok = call.agrees
		*call = callState{}
	case settled:
		ok = k.stuck(p)
	}
	return next, ok
}

// stuck reports whether every call under way is blocked.
func (k *checker[S]) stuck(p position[S]) bool {
	for _, call := range p.calls {
		if call.stage == decided {
			return false
		}
	}
	for range k.steps(p) {
		return false
	}
	return true
}

// steps returns the positions that can be reached from p in one step. Steps of the call that the
// next event belongs to come first, as they are the most likely to explain that event.
func (k *checker[S]) steps(p position[S]) iter.Seq[position[S]] {
	return func(yield func(position[S]) bool) {
		now := &k.moments[p.event]
		for i := range uint8(callers) {
			task := (k.history[p.event].task + i) % callers
			if stage := p.calls[task].stage; stage == idle || stage == decided {
				continue
			}
			rule := k.history[now.pending[task].call].op.Rule
			for answers, more := uint32(0), true; more; {
				k.state, k.step = p.state, step{progress: p.progress, moment: now, answers: answers}
				rule(&k.state, Call{&k.step, task})
				next := position[S]{k.state, k.step.progress, p.event}
				more = k.step.nextAnswers()
				answers = k.step.answers
				if next != p && !yield(next) {
					return
				}
			}
		}
	}
}
