package model

import "github.com/proberen/proberen/internal/debug/schedule"

// Schedule lists the choices of a run that differ from the default. The default is to let the
// current task continue or, if it cannot, to run the oldest task that can.
type Schedule = schedule.Schedule

type turn = schedule.Turn

// ParseSchedule parses the text that [Schedule.String] returns.
func ParseSchedule(text string) (Schedule, error) { return schedule.Parse(text) }
