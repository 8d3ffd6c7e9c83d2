package spec

import (
	"context"
	"fmt"
	"strings"
)

const mostTasks = 4

// Program is tasks that share one value, whose specification has the state S.
type Program[S comparable] struct {
	// Title says how the value is made.
	Title string
	// New makes the value that the operations use. It is called before each run.
	New func()
	// Initial is the specification's state after New.
	Initial S
	// Tasks is at most four scripts. [Check] adds the cancellations and the opening.
	Tasks []Script[S]
	// NoHolder keeps the opening from pausing the first task with what it has acquired.
	NoHolder bool
	// NoConvoy is for a call that can be cancelled and yet has to unlock a lock of the user's,
	// which may stand aside. It is set at random in half of the other programs.
	NoConvoy bool
	// Unblock is run, once all contexts have ended, for as long as any task is blocked.
	Unblock Script[S]
	// Restore is run once all tasks have ended, to make the value ready for the probes.
	Restore Script[S]
	// Probes are run side by side at the end, to show that the value is still usable.
	Probes []Script[S]

	// The opening runs the first tasks in turn, each until it parks, pauses, stalls or
	// ends. Then they all race.
	opening    int
	stalls     [mostTasks]int // after how many steps, if not 0
	contexts   int
	cancellers []int // the contexts that have a task to cancel them
}

// Script is operations that one task performs in order.
type Script[S comparable] []Op[S]

// Op is a call of one method.
type Op[S comparable] struct {
	Name string
	// Arg tells the rules of other calls what this one asks for.
	Arg int
	// Releases tells them that it ends an exclusive hold.
	Releases bool
	Rule     Rule[S]
	Parks    Parking
	// Do makes the call.
	Do func(ctx context.Context) Result
	// Around takes the place of Do for a method that calls back while it holds the value.
	// The history has two calls for it: one that returns the result given to inside, and
	// one, with the rule Exit, that starts when inside returns.
	Around func(ctx context.Context, inside func(Result)) error
	Exit   Rule[S]
	// Then follows a call that succeeds, and Else one that fails.
	Then, Else Script[S]

	context int // counts from 1; 0 never ends
	control control
}

// Parking says where a call may park.
type Parking uint8

// The places where a call may park.
const (
	Never    Parking = iota
	InQueue          // so one that has parked has joined
	Anywhere         // on an inner lock too, so parking says nothing
)

// A control is an entry in a script that is not a call.
type control uint8

const (
	pause  control = iota + 1 // until the opening is over
	cancel                    // the Op's context
)

// Void makes an Op's Do of a call that takes no context and returns nothing.
func Void(call func()) func(context.Context) Result {
	return func(context.Context) Result {
		call()
		return OK
	}
}

// And returns op with the given operations as its Then.
func (op Op[S]) And(then ...Op[S]) Op[S] {
	op.Then = then
	return op
}

// With returns op with one of the program's contexts, which other calls may share.
func (op Op[S]) With(r *Random) Op[S] {
	op.context = r.context()
	return op
}

func (op Op[S]) title() string {
	switch {
	case op.control == pause:
		return "pause"
	case op.control == cancel:
		return fmt.Sprintf("cancel ctx%d", op.context)
	case op.context != 0:
		return fmt.Sprintf("%s with ctx%d", op.Name, op.context)
	}
	return op.Name
}

func (s Script[S]) String() string {
	parts := make([]string, len(s))
	for i, op := range s {
		parts[i] = op.title()
		if len(op.Then) > 0 {
			parts[i] += fmt.Sprintf(" { %v }", op.Then)
		}
		if len(op.Else) > 0 {
			parts[i] += fmt.Sprintf(" else { %v }", op.Else)
		}
	}
	return strings.Join(parts, "; ")
}

func (p *Program[S]) String() string {
	var out strings.Builder
	fmt.Fprintf(&out, "  %s; the first %d tasks open in turn\n", p.Title, p.opening)
	for task, script := range p.Tasks {
		fmt.Fprintf(&out, "  %s: %v", taskName(task), script)
		if steps := p.stalls[task]; steps > 0 {
			fmt.Fprintf(&out, " (stalls after %d steps)", steps)
		}
		out.WriteString("\n")
	}
	for _, context := range p.cancellers {
		fmt.Fprintf(&out, "  a task of its own cancels ctx%d\n", context)
	}
	return out.String()
}
