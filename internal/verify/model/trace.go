package model

import (
	"fmt"
	"os"
	"path"
	"runtime"
	"strings"
	"text/tabwriter"
)

// Failure is a schedule that breaks a program.
type Failure struct {
	Reason   string
	Schedule Schedule
	trace    []event
}

// An event is one line of a trace.
type event struct {
	task, op string
	file     string
	line     int
	// inner says where the step is within each internal package that this line called into.
	inner string
}

// String returns the reason for the failure, followed by a line for each step. A line has the
// step's task, its operation and result, and where it is in the source.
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
		_, _ = fmt.Fprintf(table, "  %s\t%s\t%s\t%s\n", e.task, e.op, place(e.file, e.line), e.source()+e.inner)
	}
	_ = table.Flush() // a Builder cannot fail
	return out.String()
}

// place returns a position as "folder/file.go:line".
func place(file string, line int) string {
	if file == "" {
		return ""
	}
	dir, name := path.Split(file)
	return fmt.Sprintf("%s/%s:%d", path.Base(dir), name, line)
}

// source returns the event's line of code, or "" if the file cannot be read.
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
		e := locate(taskFrames())
		e.task, e.op = r.current.name, op
		r.trace = append(r.trace, e)
	}
}

// note adds a result to the operation that was recorded last.
func note[T any](r *run, result T) {
	if r != nil && r.tracing && r.failure == "" {
		r.trace[len(r.trace)-1].op += fmt.Sprint(" → ", result)
	}
}

// locate returns an event with the position of a step, given its stack.
//
// The innermost frame is usually in a helper that every lock shares, and says little. So the
// position is that of the innermost frame that is in a public package, in a test, or in the
// package of the task's own function. The internal packages that it called into follow in short.
func locate(frames []runtime.Frame) (e event) {
	for i, f := range frames {
		dir := path.Dir(f.File)
		if !strings.Contains(f.Function, "/internal/") || isTest(f) || dir == path.Dir(frames[len(frames)-1].File) {
			e.file, e.line = f.File, f.Line
			break
		}
		if i == 0 || dir != path.Dir(frames[i-1].File) {
			e.inner = "  > " + place(f.File, f.Line) + e.inner
		}
	}
	return e
}

// taskFrames returns the caller's stack, innermost frame first, without the frames of the model
// checker and of the standard library.
func taskFrames() (kept []runtime.Frame) {
	stack := make([]uintptr, 128)
	frames := runtime.CallersFrames(stack[:runtime.Callers(1, stack)])
	self, more := frames.Next()
	for more {
		var f runtime.Frame
		f, more = frames.Next()
		if isTest(f) || path.Dir(f.File) != path.Dir(self.File) && !isStandard(f) {
			kept = append(kept, f)
		}
	}
	return kept
}

func isTest(f runtime.Frame) bool { return strings.HasSuffix(f.File, "_test.go") }

// isStandard reports whether f is in the standard library, whose import paths have no dot in
// their first element.
func isStandard(f runtime.Frame) bool {
	if first, _, nested := strings.Cut(f.Function, "/"); nested {
		return !strings.Contains(first, ".")
	}
	return !strings.HasPrefix(f.Function, "main.")
}
