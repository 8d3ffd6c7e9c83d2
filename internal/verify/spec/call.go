package spec

import (
	"iter"
	"slices"
)

// A Rule takes one atomic step of the call c. A rule that changes nothing, in the state
// or in any call, leaves c blocked.
type Rule[S comparable] func(s *S, c Call)

// Stage is how far a call has come.
type Stage uint8

// The stages of a call.
const (
	idle     Stage = iota
	Arriving       // it is not in the queue
	Waiting        // it is in the queue
	Granted        // it has what it asked for, and may yet give that back
	decided        // its result is settled
)

// callers is how many calls can be under way: one for each task, and one that unblocks them.
const callers = mostTasks + 1

// progress is the part of a specification's state that is the same for every type.
type progress struct {
	calls  [callers]callState
	queue  [callers]uint8 // the tasks that are Waiting, oldest first, and then zeros
	queued uint8
}

type callState struct {
	stage    Stage
	note     int8
	late     bool // it was granted after its context had ended
	robbed   bool // a stray release has taken what it was granted
	released bool // it has given up a hold
	agrees   bool // its result is the one in the history
	begun    bool // it has been past Arriving
}

// A step is one application of a rule.
type step struct {
	progress
	*moment
	answers uint32 // bit i is the answer to the i-th May
	asked   int
}

// nextAnswers moves on to the next way of answering May, and reports whether there is one.
func (s *step) nextAnswers() bool {
	for i := s.asked - 1; i >= 0; i-- {
		if s.answers ^= 1 << i; s.answers&(1<<i) != 0 {
			return true
		}
	}
	return false
}

// Call is a call under way, as a [Rule] sees it.
type Call struct {
	step *step
	task uint8
}

func (c Call) state() *callState { return &c.step.calls[c.task] }
func (c Call) seen() *observed   { return &c.step.pending[c.task] }

// Stage returns how far the call has come.
func (c Call) Stage() Stage { return c.state().stage }

// Arg returns the Arg of the call's [Op].
func (c Call) Arg() int { return c.seen().arg }

// Note returns what SetNote was last given for this call, or 0.
func (c Call) Note() int { return int(c.state().note) }

// SetNote keeps a small number with the call, for its later steps and for other calls'.
func (c Call) SetNote(note int) { c.state().note = int8(note) }

// May returns both true and false: the specification allows either.
func (c Call) May() bool {
	s := c.step
	s.asked++
	return s.answers&(1<<(s.asked-1)) != 0
}

// Ended reports whether the call's context has ended.
func (c Call) Ended() bool { return c.step.ended.has(c.seen().context) }

// SeesEnded reports whether c finds the context of w, which may be c, ended. It must if
// that ended before c was called, and may if it has ended since.
func (c Call) SeesEnded(w Call) bool {
	return c.seen().endedBefore.has(w.seen().context) || w.Ended() && c.May()
}

// Contended reports whether another call is touching the value, as opposed to sleeping
// in its queue.
func (c Call) Contended() bool {
	for other := range c.Others() {
		if other.Stage() != Waiting || !other.seen().parked || other.Ended() {
			return true
		}
	}
	return false
}

// Others returns the other calls that are under way.
func (c Call) Others() iter.Seq[Call] {
	return func(yield func(Call) bool) {
		for task := range uint8(callers) {
			if other := (Call{c.step, task}); other != c && other.Stage() != idle && !yield(other) {
				return
			}
		}
	}
}

// Waiters returns the queue as it is now, oldest first. The loop may change it.
func (c Call) Waiters() iter.Seq[Call] {
	return func(yield func(Call) bool) {
		queue := c.step.queue
		for _, task := range queue[:c.step.queued] {
			if !yield(Call{c.step, task}) {
				return
			}
		}
	}
}

// Queued returns the length of the queue.
func (c Call) Queued() int { return int(c.step.queued) }

// First reports whether the call is at the front of the queue.
func (c Call) First() bool { return c.Stage() == Waiting && c.step.queue[0] == c.task }

// Join puts the call at the back of the queue.
func (c Call) Join() { c.joinAt(c.Queued()) }

// JoinFront puts the call at the front of the queue.
func (c Call) JoinFront() { c.joinAt(0) }

func (c Call) joinAt(place int) {
	c.moveTo(Waiting)
	s := c.step
	copy(s.queue[place+1:], s.queue[place:])
	s.queue[place] = c.task
	s.queued++
}

// Grant makes the call [Granted].
func (c Call) Grant() {
	c.moveTo(Granted)
	c.state().late = c.Ended()
}

// Restart makes the call [Arriving] again.
func (c Call) Restart() { c.moveTo(Arriving) }

// Return settles the call's result.
func (c Call) Return(r Result) {
	c.moveTo(decided)
	*c.state() = callState{stage: decided, begun: true, agrees: c.Returns(r)}
}

// Returns reports whether r is the call's result in the history.
func (c Call) Returns(r Result) bool { return c.seen().result == r }

func (c Call) moveTo(stage Stage) {
	if s := c.step; c.Stage() == Waiting {
		place := slices.Index(s.queue[:], c.task)
		s.queued = uint8(len(slices.Delete(s.queue[:s.queued], place, place+1)))
	}
	*c.state() = callState{stage: stage, note: c.state().note, begun: true}
}
