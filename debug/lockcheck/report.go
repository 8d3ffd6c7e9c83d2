package lockcheck

import (
	"runtime"
	"strconv"
)

// Kind is what a [Report] is about.
type Kind int

const (
	// Order is a cycle in the order in which locks are taken.
	Order Kind = iota
	// Reentry is a request for a lock that the goroutine already holds.
	Reentry
	// NotHeld is a failed [AssertHeld].
	NotHeld
)

// String returns the name of the constant.
func (k Kind) String() string {
	switch k {
	case Order:
		return "Order"
	case Reentry:
		return "Reentry"
	case NotHeld:
		return "NotHeld"
	default:
		return "Kind(" + strconv.Itoa(int(k)) + ")"
	}
}

// Report describes one mistake. It is the value of the panic, or the handler's argument.
type Report struct {
	Kind Kind
	// Stacks has the stack of each call that Error shows, in the same order. The first is
	// the call that caused the report. Each starts with the user's innermost frame.
	Stacks [][]runtime.Frame

	text string
}

// Error returns a line that starts with "lockcheck: " and says what is wrong, and then each
// acquisition involved, with its stack.
func (r *Report) Error() string { return "lockcheck: " + r.text }
