package scheduler

// clock stands in for a goroutine's number in a step that holds every goroutine back while the
// clock moves. The numbers of real goroutines start at 1.
const clock = 0

// A readySet is the goroutines that could take the next step. Each of its operations takes
// constant time, so that a step costs the same however many goroutines there are.
type readySet struct {
	tasks          []*task // in no particular order, for picking one at random
	oldest, newest *task   // the ends of a list in order of arrival
	byNumber       []*task // nil for a goroutine that is not ready
	low            uint64  // the numbers below 64, as a bit set

	// added is the goroutines that have become ready since a goroutine last took a step. A
	// strategy that keeps them in an order of its own uses it to catch up.
	added []*task

	// mayDelay reports whether the clock may take the next step.
	mayDelay bool
}

// A placeInReadySet is where a ready task is in readySet.tasks and in the list.
type placeInReadySet struct {
	index          int
	earlier, later *task
}

// emptied returns an empty set that uses the memory of s.
func (s *readySet) emptied() readySet {
	return readySet{tasks: s.tasks[:0], byNumber: s.byNumber[:0], added: s.added[:0]}
}

func (s *readySet) empty() bool { return len(s.tasks) == 0 }

// has reports whether the goroutine with the given number, or the clock, may take the next step.
//
//go:norace
func (s *readySet) has(number int) bool {
	if number == clock {
		return s.mayDelay
	}
	return number < len(s.byNumber) && s.byNumber[number] != nil
}

// options returns the numbers below 64 for which has is true, as a bit set.
func (s *readySet) options() uint64 {
	if s.mayDelay {
		return s.low | 1<<clock
	}
	return s.low
}

//go:norace
func (s *readySet) add(g *task) {
	for len(s.byNumber) <= g.number {
		s.byNumber = append(s.byNumber, nil)
	}
	g.place = placeInReadySet{index: len(s.tasks), earlier: s.newest}
	if s.newest == nil {
		s.oldest = g
	} else {
		s.newest.place.later = g
	}
	s.newest, s.byNumber[g.number] = g, g
	s.tasks, s.added = append(s.tasks, g), append(s.added, g)
	s.low |= 1 << g.number
}

// take removes and returns the goroutine that is to take the next step.
//
//go:norace
func (s *readySet) take(number int) *task {
	g, last := s.byNumber[number], s.tasks[len(s.tasks)-1]
	s.tasks[g.place.index], last.place.index = last, g.place.index
	s.tasks, s.added = s.tasks[:len(s.tasks)-1], s.added[:0]
	if g == s.oldest {
		s.oldest = g.place.later
	} else {
		g.place.earlier.place.later = g.place.later
	}
	if g == s.newest {
		s.newest = g.place.earlier
	} else {
		g.place.later.place.earlier = g.place.earlier
	}
	s.byNumber[number] = nil
	s.low &^= 1 << number
	return g
}

// A ranking is a binary heap of goroutines' numbers, with the lowest rank on top. It does without
// container/heap, which would allocate at each step.
type ranking []ranked

type ranked struct {
	rank      float64
	goroutine int
}

//go:norace
func (h *ranking) push(goroutine int, rank float64) {
	*h = append(*h, ranked{rank, goroutine})
	for s, i := *h, len(*h)-1; i > 0 && s[i].rank < s[(i-1)/2].rank; i = (i - 1) / 2 {
		s[i], s[(i-1)/2] = s[(i-1)/2], s[i]
	}
}

//go:norace
func (h *ranking) pop() (goroutine int) {
	s, n := *h, len(*h)-1
	goroutine, s[0], *h = s[0].goroutine, s[n], s[:n]
	for i, child := 0, 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && s[child+1].rank < s[child].rank {
			child++
		}
		if s[i].rank <= s[child].rank {
			break
		}
		s[i], s[child] = s[child], s[i]
	}
	return goroutine
}
