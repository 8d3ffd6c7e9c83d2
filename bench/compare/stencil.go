package main

import (
	"slices"
	"strconv"
	"time"

	"github.com/proberen/proberen/bench/internal/workload"
)

func init() {
	register(part{
		name: "stencil", about: "a real computation on a barrier, against one goroutine",
		events: stencilEvents, report: reportStencil,
	})
}

const stencilLength = 100 * time.Millisecond

// stencilEvents measures each barrier, the one made of a channel included, against a single
// goroutine that computes the whole rod.
func stencilEvents(o *options) (events []event) {
	family := workload.Stencil
	family.Subjects = slices.Clone(family.Subjects)
	for i := range family.Subjects {
		family.Subjects[i].Peer = workload.SerialStencil.Name
	}
	family.Subjects = append(family.Subjects, workload.SerialStencil)

	sample := sampleFor(o.length(stencilLength))
	for _, cells := range workload.StencilSizes {
		load := workload.StencilLoad(cells)
		load.Busy = o.busy
		events = append(events, event{family: family, load: load, sample: func(c *contest, e *entrant, round int) error {
			own := *c
			if e.peers == nil {
				own.load.Goroutines = 1
			}
			return sample(&own, e, round)
		}})
	}
	return events
}

func reportStencil(contests []*contest, _ *options) string {
	var t table
	t.add("cells", "goroutines", "barrier", "a step", "on one goroutine", "speed-up")
	for _, c := range contests {
		for _, e := range c.ours() {
			serial := e.peers[0]
			t.add(strconv.Itoa(c.load.Objects), strconv.Itoa(c.load.Goroutines), e.subject.Name,
				duration(median(e.nanos)), duration(median(serial.nanos)), speedUp(e.nanos, serial.nanos))
		}
	}
	return "\nHeat along a rod: a stencil, with a barrier after each time step\n" + t.String()
}
