// Package schedule is how the model checker and debug/interleave write down a run, so
// that it can be repeated.
package schedule

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Schedule is the choices of a run that differ from the default, in order. What the
// default is, and what a choice stands for, is up to the tool.
type Schedule []Turn

// Turn is one such choice.
type Turn struct{ Step, Choice int }

const allDefaults = "default"

// String returns a form that [Parse] reads, such as "7:1,12:2".
func (s Schedule) String() string {
	if len(s) == 0 {
		return allDefaults
	}
	parts := make([]string, len(s))
	for i, t := range s {
		parts[i] = fmt.Sprintf("%d:%d", t.Step, t.Choice)
	}
	return strings.Join(parts, ",")
}

// Parse undoes [Schedule.String].
func Parse(text string) (Schedule, error) {
	var s Schedule
	if text == allDefaults {
		return s, nil
	}
	for part := range strings.SplitSeq(text, ",") {
		before, after, _ := strings.Cut(part, ":")
		step, stepErr := strconv.Atoi(before)
		choice, choiceErr := strconv.Atoi(after)
		if stepErr != nil || choiceErr != nil || step < 0 || choice < 0 {
			return nil, fmt.Errorf("bad schedule %q: want step:choice pairs, such as 7:1,12:2", text)
		}
		s = append(s, Turn{step, choice})
	}
	return s, nil
}

// RunFlag returns the flag, quoted for a shell, with which go test runs only the named test.
func RunFlag(test string) string {
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(test), "/", "$/^") + "$"
	return "-run '" + strings.ReplaceAll(pattern, "'", `'\''`) + "'"
}
