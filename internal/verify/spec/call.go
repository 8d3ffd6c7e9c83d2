package spec

import (
	"iter"
	"slices"
)

// A Rule takes one atomic step of the call c, in the state s. If it changes neither the state
// nor any call, c is blocked for now.
type Rule[S comparable] func(s *S, c Call)

// Stage is how far a call has come.
type Stage uint8

// The stages of a call.
const (
	idle     Stage = iota // the task is not in a call
	Arriving              // it is not in the queue
	Waiting               // it is in the queue
	Granted               // it has what it asked for, but gives that back if it turns out to be cancelled
	decided               // its result is fixed, and it only has to return
)

// callers is how many calls can be in progress: one for each task, and one for the task that
// runs [Program.Unblock].
const callers = maxTasks + 1

// progress is the part of a specification's state that is the same for every type.
type progress struct {
	calls  [callers]callState
	queue  [callers]uint8 // the tasks that are Waiting, oldest first, and then zeros
	queued uint8
}

// callState is the specification's state for one call.
type callState struct {
	stage       Stage
	note        int8
	grantedLate bool // it was granted after its context had ended
	lostGrant   bool // a release by a goroutine that held nothing has taken what it was granted
	released    bool // it has released the lock
	agrees      bool // its result is the one in the history
	begun       bool // it has left the stage Arriving at least once
}

// A step is one application of a rule.
type step struct {
	progress
	*moment
	answers uint32 // bit i is the answer to the i-th May
	asked   int
}

// nextAnswers moves on to the next combination of answers to May, and reports whether there is
// one. The rule is applied once for each combination.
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

// SetNote stores a number with the call, for later steps of this call or of others to read. It
// must fit in an int8.
func (c Call) SetNote(note int) { c.state().note = int8(note) }

// May marks a choice that the specification leaves open. The checker tries the rule with each of
// the two results.
func (c Call) May() bool {
	s := c.step
	s.asked++
	return s.answers&(1<<(s.asked-1)) != 0
}

// Ended reports whether the call's context has ended.
func (c Call) Ended() bool { return c.step.ended.has(c.seen().context) }

// SeesEnded reports whether c notices that the context of w has ended. w may be c itself. c must
// notice if the context ended before c was called. If it has ended since, c may or may not.
func (c Call) SeesEnded(w Call) bool {
	return c.seen().endedBefore.has(w.seen().context) || w.Ended() && c.May()
}

// Contended reports whether another call may be using the value at this moment. A call that is
// parked in the queue, and has not been cancelled, is not using it.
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

// Waiters returns the calls that are in the queue now, oldest first. The body of the loop may
// change the queue.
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
	c.state().grantedLate = c.Ended()
}

// Restart makes the call [Arriving] again.
func (c Call) Restart() { c.moveTo(Arriving) }

// Return fixes the call's result, and takes it out of the queue if it is there.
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
