package model

import "github.com/proberen/proberen/internal/debug/schedule"

// Schedule is the choices of a run that differ from the default, which is to let
// the current task go on, or else the oldest that can.
type Schedule = schedule.Schedule

type turn = schedule.Turn

// ParseSchedule undoes [Schedule.String].
func ParseSchedule(text string) (Schedule, error) { return schedule.Parse(text) }
