package main

import (
	"github.com/proberen/proberen/bench/internal/workload"
	"github.com/proberen/proberen/debug/contention"
)

const profileFraction = 100

// profileEvents are the drawn loads, with each lock under the contention profile against itself.
func profileEvents(o *options) []event {
	events := drawnEvents(o)
	for i, drawn := range events {
		e := &events[i]
		e.locks, e.family.Subjects = nil, nil
		for _, s := range drawn.family.Subjects {
			if chosen(drawn.locks, s.Name) {
				e.family.Subjects = append(e.family.Subjects,
					workload.Subject{Name: s.Name, New: s.New},
					workload.Subject{Name: s.Name + ", profiled", Peer: s.Name, New: s.New})
			}
		}
		e.sample = func(c *contest, in *entrant, round int) error {
			if in.peers != nil {
				defer contention.SetFraction(contention.SetFraction(profileFraction))
			}
			return drawn.sample(c, in, round)
		}
	}
	return events
}
