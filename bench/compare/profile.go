package main

import "github.com/proberen/proberen/debug/contention"

const (
	profileFraction = 100
	// profiled is appended to the name of a lock that runs under the profile. The -locks flag
	// ignores the suffix.
	profiled = ", profiled"
)

// profileEvents runs the drawn loads, and compares each lock under the contention profile with the
// same lock without it.
func profileEvents(o *options) []event {
	events := drawnEvents(o)
	for i, drawn := range events {
		e := &events[i]
		e.family.Subjects = nil
		for _, s := range drawn.family.Subjects {
			off, on := s, s
			off.Peer, on.Name, on.Peer = "", s.Name+profiled, s.Name
			e.family.Subjects = append(e.family.Subjects, off, on)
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
