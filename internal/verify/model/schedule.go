package model

import (
	"fmt"
	"strings"
)

// Schedule is the choices of a run that differ from the default, which is to let
// the current task go on, or else the oldest that can.
type Schedule []turn

type turn struct{ step, choice int }

const allDefaults = "default"

// String returns a form that [ParseSchedule] reads, such as "7:1,12:2".
func (s Schedule) String() string {
	if len(s) == 0 {
		return allDefaults
	}
	parts := make([]string, len(s))
	for i, t := range s {
		parts[i] = fmt.Sprintf("%d:%d", t.step, t.choice)
	}
	return strings.Join(parts, ",")
}

// ParseSchedule undoes [Schedule.String].
func ParseSchedule(text string) (Schedule, error) {
	var s Schedule
	if text == allDefaults {
		return s, nil
	}
	for part := range strings.SplitSeq(text, ",") {
		var t turn
		if _, err := fmt.Sscanf(part, "%d:%d", &t.step, &t.choice); err != nil || t.choice < 0 {
			return nil, fmt.Errorf("bad schedule %q: want step:choice pairs, such as 7:1,12:2", text)
		}
		s = append(s, t)
	}
	return s, nil
}
