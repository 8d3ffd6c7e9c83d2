package model

import (
	"fmt"
	"os"
	"path"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"
)

// Failure is a schedule that breaks a program.
type Failure struct {
	Reason   string
	Schedule Schedule
	trace    []event
}

type event struct {
	task, op string
	file     string
	line     int
}

// String gives the reason, then a line for each step: its task, its operation and
// result, and where in the source it is.
func (f *Failure) String() string {
	const longest = 300
	var out strings.Builder
	out.WriteString(f.Reason + "\n\n")
	events := f.trace
	if cut := len(events) - longest; cut > 0 {
		fmt.Fprintf(&out, "  (%d earlier steps left out)\n", cut)
		events = events[cut:]
	}
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	for _, e := range events {
		_, _ = fmt.Fprintf(table, "  %s\t%s\t%s\t%s\n", e.task, e.op, e.place(), e.source())
	}
	_ = table.Flush() // a Builder cannot fail
	return out.String()
}

func (e event) place() string {
	if e.file == "" {
		return ""
	}
	dir, file := path.Split(e.file)
	return fmt.Sprintf("%s/%s:%d", path.Base(dir), file, e.line)
}

// source returns the event's line of code, if the file is at hand.
func (e event) source() string {
	text, _ := os.ReadFile(e.file)
	lines := strings.Split(string(text), "\n")
	if e.line < 1 || e.line > len(lines) {
		return ""
	}
	return strings.Join(strings.Fields(lines[e.line-1]), " ")
}

// record adds the current task's operation to the trace.
func (r *run) record(op string) {
	if r.tracing && r.failure == "" {
		frame := caller()
		r.trace = append(r.trace, event{task: r.current.name, op: op, file: frame.File, line: frame.Line})
	}
}

// note adds a result to the operation that was recorded last.
func note[T any](r *run, result T) {
	if r != nil && r.tracing && r.failure == "" {
		r.trace[len(r.trace)-1].op += fmt.Sprint(" → ", result)
	}
}

// plumbing is the directories whose lines say less than their callers' do.
var plumbing = []string{"runtime", "iter", "model", "atomic", "machine", "backoff", "waitq"}

func caller() runtime.Frame {
	stack := make([]uintptr, 32)
	frames := runtime.CallersFrames(stack[:runtime.Callers(0, stack)])
	for {
		frame, more := frames.Next()
		if !more {
			return runtime.Frame{}
		}
		if strings.HasSuffix(frame.File, "_test.go") || !slices.Contains(plumbing, path.Base(path.Dir(frame.File))) {
			return frame
		}
	}
}
