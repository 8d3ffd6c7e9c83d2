package spec

import (
	"context"
	"fmt"
	"strings"
)

const maxTasks = 4

// Program is a set of tasks that share one value. S is the state of that value's specification.
type Program[S comparable] struct {
	// Title describes the value, for the report of a failure.
	Title string
	// New makes the value that the operations use. It is called before each run.
	New func()
	// Initial is the specification's state after New.
	Initial S
	// Tasks holds one script for each task, and at most four. [Check] adds cancellations to
	// them, and an opening phase that builds up a queue.
	Tasks []Script[S]
	// NoHolder stops the opening phase from pausing the first task while it holds what it has
	// acquired.
	NoHolder bool
	// NoConvoy stops the program from starting in a convoy. Set it if a cancellable call has to
	// unlock a lock of the user's, as a Cond's does, because in a convoy that Unlock may yield.
	// [Check] also sets it at random in half of all programs.
	NoConvoy bool
	// Unblock is run repeatedly, after all contexts have ended, for as long as any task is
	// blocked.
	Unblock Script[S]
	// Restore is run once all tasks have ended, to make the value ready for the probes.
	Restore Script[S]
	// Probes are run concurrently at the end, to show that the value is still usable.
	Probes []Script[S]

	// opening is how many tasks take part in the opening phase. They run one after another, each
	// until it parks, pauses, stalls or ends. After that, all tasks run concurrently.
	opening    int
	stalls     [maxTasks]int // after how many steps each task stalls, or 0 if it does not
	contexts   int           // how many contexts the calls use
	cancellers []int         // the contexts that have a task to cancel them
}

// Script lists the operations that one task performs in order.
type Script[S comparable] []Op[S]

// Op is a call of one method.
type Op[S comparable] struct {
	Name string
	// Arg is the call's argument, such as a weight. Rules read it with [Call.Arg].
	Arg int
	// Releases says that the call releases an exclusive lock. [FindsHeld] needs to know that.
	Releases bool
	Rule     Rule[S]
	Parks    Parking
	// Do makes the call.
	Do func(ctx context.Context) Result
	// Around is used in place of Do for a method that calls a function while it holds the value,
	// as Monitor.Do does. That function must call inside. The history shows two calls for such a
	// method. The first returns the result that is given to inside. The second starts when
	// inside returns, and follows the rule Exit.
	Around func(ctx context.Context, inside func(Result)) error
	Exit   Rule[S]
	// Then is performed after the call if it succeeds, and Else if it fails.
	Then, Else Script[S]

	context int // the number of the call's context; 0 is context.Background
	control control
}

// Parking says where a call may park.
type Parking uint8

// The places where a call may park.
const (
	Never    Parking = iota // the call must not park
	InQueue                 // only in the queue, so a call that has parked has joined it
	Anywhere                // also on an inner lock, so parking proves nothing
)

// A control is an entry in a script that is not a call.
type control uint8

const (
	pause  control = iota + 1 // wait until the opening phase is over
	cancel                    // cancel the Op's context
)

// Void adapts a call that takes no context and returns nothing, for use as an Op's Do.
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
