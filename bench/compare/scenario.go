package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/proberen/proberen/bench/internal/workload"
)

// scenarioPart returns a part that runs each scenario, and prints a table of its figures.
func scenarioPart(name, about string, scenarios ...workload.Scenario) part {
	return part{
		name: name, about: about,
		events: func(o *options) (events []event) {
			for _, s := range scenarios {
				for _, family := range s.Families {
					events = append(events, event{
						name: s.Title, family: withRival(family), load: s.Load, locks: s.Locks,
						sample: sampleScenario(s, o),
					})
				}
			}
			return events
		},
		report: func(contests []*contest, _ *options) string {
			var out strings.Builder
			for _, s := range scenarios {
				out.WriteString(reportScenario(s, contests))
			}
			return out.String()
		},
	}
}

func sampleScenario(s workload.Scenario, o *options) sampler {
	return func(c *contest, e *entrant, round int) error {
		// A lock and its peer get the same seed, and each round a new one.
		values, err := s.Run(e.subject, c.load, cmp.Or(o.trial, s.Length), o.seed<<16+uint64(round))
		if e.figures == nil {
			e.figures = make([][]float64, len(s.Figures))
		}
		for i, value := range values {
			e.figures[i] = append(e.figures[i], value)
		}
		return err
	}
}

func reportScenario(s workload.Scenario, contests []*contest) string {
	var t table
	t.add("lock", "peer", "figure", "ours", "peer's", "ratio")
	for _, c := range contests {
		if c.name != s.Title {
			continue
		}
		for _, e := range c.ours() {
			peer := e.peers[0]
			for i, figure := range s.Figures {
				ours, theirs := e.figures[i], peer.figures[i]
				format, ratio := duration, speedUp(ours, theirs)
				if s.Score {
					format, ratio = significant, speedUp(theirs, ours)
				}
				t.add(e.subject.Name, peer.subject.Name, figure, format(median(ours)), format(median(theirs)), ratio)
			}
		}
	}
	if len(t.rows) == 1 {
		return ""
	}
	return fmt.Sprintf("\n%s\n%s", s.Title, &t)
}
