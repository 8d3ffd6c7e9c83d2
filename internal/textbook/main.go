// Textbook runs the classroom attempts at synchronization, right and wrong, under
// the model checker.
//
//	go run ./internal/textbook                     # every attempt, with its result
//	go run ./internal/textbook peterson-turn-first # the schedule that breaks one
//	go run ./internal/textbook NAME SCHEDULE       # replays the given schedule
package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/proberen/proberen/internal/verify/model"
)

func main() {
	text, err := run(os.Args[1:])
	if err != nil {
		fmt.Fprintln(os.Stderr, "textbook:", err)
		os.Exit(2)
	}
	fmt.Print(text)
}

func run(args []string) (string, error) {
	if len(args) == 0 {
		return list(), nil
	}
	i := slices.IndexFunc(attempts, func(a attempt) bool { return a.name == args[0] })
	switch {
	case i < 0:
		return "", fmt.Errorf("no attempt is called %q; run with no arguments for the list", args[0])
	case len(args) == 1:
		return show(attempts[i]), nil
	case len(args) == 2:
		return replay(attempts[i], args[1])
	default:
		return "", errors.New("too many arguments: want a name, and optionally a schedule")
	}
}

func list() string {
	var out strings.Builder
	for _, a := range attempts {
		fmt.Fprintf(&out, "%-26s %s\n", a.name, summary(a.explore()))
	}
	return out.String()
}

func show(a attempt) string {
	result := a.explore()
	if f := result.Failure; f != nil {
		return fmt.Sprintf("%s.\nVerdict: %v\nTo replay: go run ./internal/textbook %s %v\n", a.about, f, a.name, f.Schedule)
	}
	return fmt.Sprintf("%s.\nVerdict: %s (%d schedules)\n", a.about, summary(result), result.Schedules)
}

func replay(a attempt, text string) (string, error) {
	schedule, err := model.ParseSchedule(text)
	if err != nil {
		return "", err
	}
	if f := model.Replay(a.program, schedule); f != nil {
		return f.String(), nil
	}
	return "This schedule passes.\n", nil
}

// preemptions is the bound of every search.
const preemptions = 3

func (a attempt) explore() model.Result { return model.Explore(a.program, preemptions, 1_000_000) }

var correct = fmt.Sprintf("correct in every schedule with up to %d preemptions", preemptions)

// summary says in one line what a search found.
func summary(r model.Result) string {
	switch {
	case r.Failure != nil:
		return r.Failure.Reason
	case r.Complete:
		return correct
	default:
		return "undecided: the search was cut short"
	}
}
