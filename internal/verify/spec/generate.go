package spec

import (
	"math/rand/v2"
	"slices"
)

// Random is the source of one program's choices.
type Random struct {
	*rand.Rand
	contexts int
}

// OneIn reports true once in n times.
func (r *Random) OneIn(n int) bool { return r.IntN(n) == 0 }

// Pick returns one of the options.
func Pick[T any](r *Random, options ...T) T { return options[r.IntN(len(options))] }

// context returns the number of a context for a call. It is usually a new one, and sometimes one
// that an earlier call has too.
func (r *Random) context() int {
	const most = 4
	if r.contexts == most || r.contexts > 0 && r.OneIn(6) {
		return 1 + r.IntN(r.contexts)
	}
	r.contexts++
	return r.contexts
}

// Scripts returns three or four scripts, whose operations come from draw. Most are short, so
// that a race between a few calls is likely. Sometimes the first is long enough to overtake a
// waiter several times.
func Scripts[S comparable](r *Random, draw func() Op[S]) []Script[S] {
	scripts := make([]Script[S], Pick(r, 3, 4, 4, 4))
	for task := range scripts {
		length := Pick(r, 1, 1, 1, 2)
		if task == 0 {
			length = Pick(r, 1, 1, 2, 3, 4, 5)
		}
		for range length {
			scripts[task] = append(scripts[task], draw())
		}
	}
	return scripts
}

// Scatter puts op at a random place in one of the scripts.
func Scatter[S comparable](r *Random, scripts []Script[S], op Op[S]) {
	task := r.IntN(len(scripts))
	scripts[task] = scripts[task].insert(r, op)
}

// insert returns a copy of s with op at a random place, which may be inside a Then.
func (s Script[S]) insert(r *Random, op Op[S]) Script[S] {
	s = slices.Clone(s)
	place := r.IntN(len(s) + 1)
	if place < len(s) && s[place].holds() && r.OneIn(2) {
		s[place].Then = s[place].Then.insert(r, op)
		return s
	}
	return slices.Insert(s, place, op)
}

// holds reports whether op acquires something, and runs further operations while it holds that.
func (op Op[S]) holds() bool { return len(op.Then) > 0 || op.Around != nil }

func generate[S comparable](seed uint64, draw func(*Random) Program[S]) *Program[S] {
	r := &Random{Rand: rand.New(rand.NewPCG(seed, 0))}
	p := draw(r)
	p.contexts = r.contexts
	p.addOpening(r)
	p.addCancellations(r)
	p.NoConvoy = p.NoConvoy || r.OneIn(2)
	return &p
}

// addOpening decides how the program starts: see Program.opening. The aim is a long queue, which
// random schedules would rarely build. The first task pauses while it holds the lock, and the
// tasks after it park, or stall on their way to the queue.
func (p *Program[S]) addOpening(r *Random) {
	all := len(p.Tasks)
	p.opening = Pick(r, 0, 2, all-1, all-1, all, all, all, all)
	for task, script := range p.Tasks[:p.opening] {
		switch {
		case task == 0 && script[0].holds() && !p.NoHolder:
			script[0].Then = slices.Insert(slices.Clone(script[0].Then), 0, Op[S]{control: pause})
		case r.OneIn(3):
			p.stalls[task] = 2 + r.IntN(Pick(r, 3, 6, 16))
		default:
			if r.OneIn(3) {
				p.Tasks[task] = script.insert(r, Op[S]{control: pause})
			}
		}
	}
}

// addCancellations decides who cancels each context: a new task, one of the scripts, or nobody.
// In the last case the runner cancels it once no task can run.
func (p *Program[S]) addCancellations(r *Random) {
	for context := 1; context <= p.contexts; context++ {
		op := Op[S]{control: cancel, context: context}
		switch r.IntN(5) {
		case 0, 1:
			p.cancellers = append(p.cancellers, context)
		case 2:
			p.Tasks[0] = p.Tasks[0].insert(r, op)
		case 3:
			Scatter(r, p.Tasks, op)
		}
	}
}
