package scheduler

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/proberen/proberen/internal/hook"
)

// summary returns the line that a test logs when it passes. If it made fewer runs than it was asked
// to, stopped says why.
func (e *explorer) summary(stopped string) string {
	distinct := plural(e.result.Distinct, "distinct schedule")
	if e.result.Distinct == maxDistinct {
		distinct = "at least " + distinct
	}
	line := fmt.Sprintf("interleave: passed %s with %s", plural(e.result.Runs, "run"), distinct)
	if e.skips > 0 {
		line += fmt.Sprintf(" (the body skipped %d)", e.skips)
	}
	if e.unscheduled > 0 {
		line += fmt.Sprintf(" (%d could not be scheduled to the end)", e.unscheduled)
	}
	if stopped != "" {
		line += fmt.Sprintf(", and stopped short of %d %s", e.Runs, stopped)
	}
	switch {
	case instrumented():
		line += "; it cannot see real I/O or the order of maps"
	case hook.On:
		line += "; it cannot see channels, select, sync or atomics"
	default:
		line += "; " + onlyPoint
	}
	if e.Delays == 0 {
		line += "; without Delays, no timer fired while a goroutine could run"
	}
	return line
}

const onlyPoint = "only Point switches goroutines in this build (use -race or -tags lockcheck to switch at every operation)"

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// report describes a run that did not pass.
func (e *explorer) report(title string, o outcome, replay fmt.Stringer) string {
	var out strings.Builder
	w := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	printf(w, "interleave: %s\n", title)
	var left []traceback
	if o.deadlocked || o.leaked || o.aborted != "" {
		left = o.run.snapshot().goroutines
	}

	switch {
	case o.leaked && !o.failed:
		printf(w, "This is a leak: the body returned, but goroutines that it started are still there.\n")
		printf(w, "Stop them before it returns, or %s.\n", allowLeaks)
		if slices.ContainsFunc(o.trace, step.forced) { // Otherwise the steps have nothing to do with it.
			printSteps(w, o.trace)
		}
	case o.aborted == onlyTimers:
		printSteps(w, withoutTimers(o, left))
	case len(o.trace) >= maxSteps:
		const enough = 30 // to show the loop that the run is in
		printSteps(w, o.trace[len(o.trace)-enough:])
	default:
		printSteps(w, o.trace)
	}
	if o.aborted != "" {
		printf(w, "Its goroutines:\n")
	} else if len(left) > 0 {
		printf(w, "Blocked for good:\n")
	}
	printGoroutines(w, o.run, left)

	if o.passedBefore {
		printf(w, "An earlier run passed with the same schedule. So the body keeps state between runs, or\n")
		printf(w, "the failure depends on something that the schedule does not decide, such as a map's order.\n")
	}
	if o.outerT {
		printf(w, "The steps were not shrunk, because the body failed an outer T and not the one that it was given.\n")
	}
	printf(w, "To replay: %s", withReplay(replay, e.commands.inReport))
	_ = w.Flush()
	return out.String()
}

// withoutTimers returns the steps that led to a deadlock beside a ticker. It leaves out those of the
// goroutines that the timers have kept going, which would crowd out the rest.
func withoutTimers(o outcome, left []traceback) trace {
	if len(o.trace) < maxSteps {
		return o.trace // Those goroutines took no steps.
	}
	blocked := map[int]bool{}
	for _, t := range left {
		blocked[o.run.numberOf(t.id)] = true
	}
	for _, s := range o.trace[len(o.trace)/2:] {
		delete(blocked, s.goroutine)
	}
	return slices.DeleteFunc(slices.Clone(o.trace), func(s step) bool { return !blocked[s.goroutine] })
}

// printGoroutines says where each of the user's goroutines is, out of those that a run has left.
// If many are doing the same thing in the same place, it names the first few and counts the rest.
func printGoroutines(w io.Writer, r *run, left []traceback) {
	const mostAlike = 3
	slices.SortFunc(left, func(a, b traceback) int {
		return cmp.Or(cmp.Compare(r.numberOf(a.id), r.numberOf(b.id)), cmp.Compare(a.id, b.id))
	})
	alike, crowded := map[string]int{}, []string{}
	for _, t := range left {
		c, name := findUserCall(t.frames), "a goroutine"
		if number := r.numberOf(t.id); number != 0 {
			name = fmt.Sprint("goroutine ", number)
		} else if c.place() == "" {
			continue // It is the scheduler, or one of synctest's own.
		}
		doing := r.labelOf(t.id)
		if doing == "" && t.durable() {
			doing = c.callee
		}
		where := cmp.Or(doing, strings.TrimSuffix(t.state, " (durable)")) + "\t" + c.place()
		switch alike[where]++; {
		case alike[where] <= mostAlike:
			printf(w, "  %s\t%s\n", name, where)
		case alike[where] == mostAlike+1:
			crowded = append(crowded, where)
		}
	}
	for _, where := range crowded {
		printf(w, "  %d more\t%s\n", alike[where]-mostAlike, where)
	}
}

// numberOf returns the number of the goroutine with the given ID, or 0 if it has none.
//
//go:norace
func (r *run) numberOf(id uint64) int {
	if g := r.find(id); g != nil {
		return g.number
	}
	return 0
}

// labelOf returns the label of the point at which the goroutine with the given ID is parked, or "".
//
//go:norace
func (r *run) labelOf(id uint64) string {
	lock()
	defer unlock()
	switch g := r.tasks.find(id); {
	case g == nil:
		return ""
	case g == r.ending:
		return "has returned"
	case g.parked && g.at == hook.Start:
		return "about to start"
	case g.parked || g == r.waiter:
		return g.label
	default:
		return ""
	}
}

func printf(w io.Writer, format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }
