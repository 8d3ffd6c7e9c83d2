package main

import (
	"slices"

	"github.com/proberen/proberen/bench/internal/workload"
)

// A part is a section of the suite, which the -suite flag can pick by name. Each part is
// measured and printed before the next one begins.
type part struct {
	name  string
	about string // what the part measures, in one line for -h
	// events returns what the part runs. It must be quick, because it is also called to
	// list the names that the flags accept.
	events func(*options) []event
	// report formats the results, once every round has run.
	report func([]*contest, *options) string
	// charts, if it is not nil, draws the results in dir. It is called if -charts is given.
	charts   func(contests []*contest, dir string) error
	contests []*contest // set by plan
}

// suite lists the parts in the order in which they run. These come first, and the files
// that measure one kind of type add theirs with register.
var suite = []part{
	{name: "drawn", about: "throughput under loads drawn from a seed", events: drawnEvents, report: reportDrawn},
	scenarioPart("service", "the latency of requests that arrive in bursts", workload.Service),
	scenarioPart("busy", "relocking, and a wait with a deadline, beside goroutines that compute", workload.Relock, workload.Deadline),
	scenarioPart("writer", "the wait of a writer among readers", workload.WriterAmongReaders),
	scenarioPart("even", "how evenly the FIFO types share", workload.EvenShares),
	{name: "program", about: "the uncontended and read paths, in methods of a struct", events: programEvents, report: reportProgram},
	{name: "tight", about: "tight loops", events: tightEvents, report: reportTight, charts: drawCharts},
	{name: "profile", about: "the cost of the contention profile, at 1 in 100, under the drawn loads", events: profileEvents, report: reportDrawn},
}

// register adds a part to the suite. Call it from an init function. The flags then accept
// the part's name, and the names of its workloads and locks.
func register(p part) { suite = append(suite, p) }

func partNames() (names []string) {
	for _, p := range suite {
		names = append(names, p.name)
	}
	return names
}

// chartedParts returns the names of the parts that can draw charts.
func chartedParts() (names []string) {
	for _, p := range suite {
		if p.charts != nil {
			names = append(names, p.name)
		}
	}
	return names
}

// knownFamilies returns every family that some part can run. A family may appear many times.
func knownFamilies() []workload.Family {
	known := slices.Clone(families)
	for _, p := range suite {
		for _, e := range p.events(defaultOptions()) {
			known = append(known, e.family)
		}
	}
	return known
}

func workloadNames() (names []string) {
	for _, family := range knownFamilies() {
		if !slices.Contains(names, family.Name) {
			names = append(names, family.Name)
		}
	}
	return names
}

func lockNames() (names []string) {
	for _, family := range knownFamilies() {
		for _, subject := range family.Subjects {
			names = append(names, lockName(subject))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
