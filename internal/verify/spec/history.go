package spec

import (
	"fmt"
	"strings"
)

// A history lists what an observer outside the value could see during one run.
type history[S comparable] []event[S]

type event[S comparable] struct {
	kind    eventKind
	task    uint8
	op      *Op[S] // set if kind is called, parked or returned
	result  Result // set if kind is returned
	context int    // set if kind is cancelled
}

type eventKind uint8

const (
	called eventKind = iota
	parked           // only the first time that a call parks is recorded
	returned
	cancelled
	settled // no task can run
)

func taskName(task int) string { return string(rune('A' + task)) }

func (e event[S]) String() string {
	name := taskName(int(e.task))
	switch e.kind {
	case called:
		return fmt.Sprintf("%s calls %s", name, e.op.title())
	case parked:
		return name + " parks"
	case returned:
		return fmt.Sprintf("%s returns from %s: %s", name, e.op.title(), e.result)
	case cancelled:
		return fmt.Sprintf("ctx%d ends", e.context)
	default:
		return "nobody can run"
	}
}

func (h history[S]) String() string {
	var out strings.Builder
	for i, e := range h {
		fmt.Fprintf(&out, "  %3d  %v\n", i, e)
	}
	return out.String()
}

// A moment is what the history says about the time just before one of its events.
type moment struct {
	ended   contextSet
	pending [callers]observed
}

// observed is what the history says about a call.
type observed struct {
	call        int // the index of its first event
	arg         int
	releases    bool
	context     int
	endedBefore contextSet
	parked      bool
	result      Result // empty if it never returns
}

type contextSet uint32

func (s contextSet) has(context int) bool { return s&(1<<context) != 0 }

// appendMoments appends to moments the moment before each event of h.
func (h history[S]) appendMoments(moments []moment) []moment {
	var now moment
	for i, e := range h {
		moments = append(moments, now)
		switch e.kind {
		case called:
			now.pending[e.task] = observed{
				call: i, arg: e.op.Arg, releases: e.op.Releases, context: e.op.context,
				endedBefore: now.ended, result: h.resultOf(i),
			}
		case parked:
			now.pending[e.task].parked = true
		case cancelled:
			now.ended |= 1 << e.context
		}
	}
	return moments
}

func (h history[S]) resultOf(call int) Result {
	for _, e := range h[call:] {
		if e.kind == returned && e.task == h[call].task {
			return e.result
		}
	}
	return ""
}
