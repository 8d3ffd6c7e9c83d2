package scheduler

import (
	"cmp"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/proberen/proberen/internal/debug/schedule"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/race"
)

// shownSteps is how many of a run's last steps are printed.
const shownSteps = 100

// report describes a run that did not pass.
func (e *explorer) report(title string, o outcome, replay fmt.Stringer) string {
	var out strings.Builder
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	printf(table, "interleave: %s\n", title)
	printSteps(table, o.trace)
	if o.stuck {
		printf(table, "Blocked for good:\n")
		printGoroutines(table, o.run)
	} else if o.aborted != "" {
		printf(table, "Its goroutines:\n")
		printGoroutines(table, o.run)
	}
	printf(table, "To replay: %s", e.command(replay))
	_ = table.Flush()
	return out.String()
}

func printSteps(w io.Writer, t trace) {
	if len(t) > 0 {
		printf(w, "Steps (> marks each switch or choice that was forced):\n")
	}
	if len(t) > shownSteps {
		printf(w, "  (%d earlier steps)\n", len(t)-shownSteps)
		t = t[len(t)-shownSteps:]
	}
	for i, s := range t {
		site, callee := userCall(framesOf(s.stack))
		mark := ' '
		if s.choice != s.usual {
			mark = '>'
		} else if s.at == hook.AfterRelease && i > 0 && t[i-1].goroutine == s.goroutine {
			continue
		}
		printf(w, "%c goroutine %d\t%s\t%s\n", mark, s.goroutine, s.action(callee), site.place())
	}
}

// action says what the goroutine did, in a call of the named function.
func (s step) action(callee string) string {
	switch {
	case s.value:
		return fmt.Sprint("chooses ", s.choice)
	case s.at == hook.AfterRelease:
		return "goes on after " + callee
	case s.at == hook.Release && !strings.Contains(callee, "Unlock") && callee != "Release":
		return "releases in " + callee
	case s.at == hook.Wake:
		return "wakes in " + callee
	case s.at == hook.Spin:
		return "spins in " + callee
	default:
		return callee
	}
}

// printGoroutines says where each goroutine of the user's is that the run has left behind.
func printGoroutines(w io.Writer, r *run) {
	all := r.goroutines()
	slices.SortFunc(all, func(a, b traceback) int {
		return cmp.Or(cmp.Compare(r.numberOf(a.id), r.numberOf(b.id)), cmp.Compare(a.id, b.id))
	})
	for _, t := range all {
		site, callee := userCall(t.frames)
		name := "a goroutine"
		if number := r.numberOf(t.id); number != 0 {
			name = fmt.Sprint("goroutine ", number)
		} else if site == (frame{}) {
			continue // the scheduler, or one of synctest's
		}
		if state := strings.TrimSuffix(t.state, " (durable)"); callee == "" || !t.durable() {
			callee = state
		}
		printf(w, "  %s\t%s\t%s\n", name, callee, site.place())
	}
}

// numberOf returns 0 for a goroutine that has no number.
//
//go:norace
func (r *run) numberOf(id uint64) int {
	lock()
	defer unlock()
	if g := r.find(id); g != nil {
		return g.number
	}
	return 0
}

func (f frame) place() string {
	if f.file == "" {
		return ""
	}
	return fmt.Sprintf("%s:%d", path.Base(f.file), f.line)
}

func (e *explorer) command(replay fmt.Stringer) string {
	return replayVariable + "=" + replay.String() + " " + e.goTest
}

// goTest returns a command that runs the named test with the points of this build.
func goTest(name string) string {
	flags := ""
	if race.Enabled {
		flags = "-race "
	} else if hook.On {
		flags = "-tags lockcheck "
	}
	return "go test " + flags + schedule.RunFlag(name)
}

func printf(w io.Writer, format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }
