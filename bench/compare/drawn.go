package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/proberen/proberen/bench/internal/workload"
)

// drawnLength is the length of a trial under a drawn load. It is short, but long enough for the
// runtime to preempt each processor once or twice.
const drawnLength = 25 * time.Millisecond

// drawnLoads describes a range of loads, and the locks to put through them. Each lock gets
// one row in the report, which sums up all the loads.
type drawnLoads struct {
	label  string // follows the lock's name, to tell its rows apart if it has several
	family workload.Family
	locks  []string // nil means every subject that has a peer
	// draw returns n loads. The same seed must give the same loads.
	draw func(seed uint64, n int) []workload.Load
}

// drawnPart returns a part that measures throughput under each of the given ranges of loads.
func drawnPart(name, about string, ranges ...drawnLoads) part {
	return part{name: name, about: about, report: reportDrawn, events: func(o *options) (events []event) {
		for _, r := range ranges {
			events = append(events, r.events(o)...)
		}
		return events
	}}
}

func (d drawnLoads) events(o *options) (events []event) {
	for _, load := range d.draw(o.seed, o.loads) {
		load.Busy = o.busy
		events = append(events, event{
			name: d.label, family: d.family, load: load, locks: d.locks,
			sample: sampleFor(o.length(drawnLength)),
		})
	}
	return events
}

// drawnEvents puts the general-purpose locks through the loads of workload.Draw.
func drawnEvents(o *options) (events []event) {
	for _, family := range workload.MainFamilies {
		loads := drawnLoads{family: withRival(family), locks: workload.MainLocks, draw: workload.Draw}
		events = append(events, loads.events(o)...)
	}
	return events
}

// A record is how one lock did over a range of loads. Each slice has a value for every load.
type record struct {
	lock, peer         string
	loads              []string
	speedUps           []float64 // the peer's time over ours
	cpuRatios          []float64 // the peer's processor time over ours
	shares, peerShares []float64 // of the throughput with a lock that costs nothing
	details            table     // a row for each load, for -v
}

func (r *record) add(c *contest, e *entrant) {
	peer := e.peers[0]
	load := strings.Join(c.family.Describe(c.load), " ")
	least := c.family.LeastNanos(c.load, cores())
	share, peerShare := least/median(e.nanos), least/median(peer.nanos)
	cpuRatio := median(ratios(e.cpuNanos, peer.cpuNanos))
	r.loads = append(r.loads, load)
	r.speedUps = append(r.speedUps, median(ratios(e.nanos, peer.nanos)))
	r.cpuRatios = append(r.cpuRatios, cpuRatio)
	r.shares, r.peerShares = append(r.shares, share), append(r.peerShares, peerShare)

	r.details.add(load, duration(median(e.nanos)), percentages(share, peerShare),
		fmt.Sprintf("%.2f (%.2f)", median(e.evenness), median(peer.evenness)),
		fmt.Sprintf("%s (%s)", p99Wait(e), p99Wait(peer)), significant(cpuRatio)+"×", speedUp(e.nanos, peer.nanos))
}

// p99Wait formats the 99th percentile of e's waits, or a dash if its trials recorded none.
func p99Wait(e *entrant) string {
	if wait := e.waits.Quantile(0.99); wait > 0 {
		return duration(float64(wait))
	}
	return "-"
}

// records groups the results of the contests by lock and label.
func records(contests []*contest) (all []*record) {
	for _, c := range contests {
		for _, e := range c.ours() {
			lock := e.subject.Name
			if c.name != "" {
				lock += ", " + c.name
			}
			i := slices.IndexFunc(all, func(r *record) bool { return r.lock == lock })
			if i < 0 {
				i = len(all)
				all = append(all, &record{lock: lock, peer: e.peers[0].subject.Name})
				all[i].details.add("load", "time/op", "of the limit", "even", "p99 wait", "per CPU", "speed-up")
			}
			all[i].add(c, e)
		}
	}
	return all
}

const drawnLegend = `The limit is the throughput with a lock that costs nothing; the peer's share of it is in parentheses.
"per CPU" is our operations for each second of processor time, over the peer's: the geomean (the worst).
`

func reportDrawn(contests []*contest, o *options) string {
	var out strings.Builder
	var summary table
	summary.add("lock", "peer", "geomean", "of the limit", "per CPU", "worst", "worst load")
	for _, r := range records(contests) {
		if o.verbose {
			fmt.Fprintf(&out, "\n%s (%s)\n%s", r.lock, r.peer, &r.details)
		}
		worst := slices.Min(r.speedUps)
		summary.add(r.lock, r.peer, significant(geometricMean(r.speedUps))+"×",
			percentages(geometricMean(r.shares), geometricMean(r.peerShares)),
			fmt.Sprintf("%s× (%s×)", significant(geometricMean(r.cpuRatios)), significant(slices.Min(r.cpuRatios))),
			significant(worst)+"×", r.loads[slices.Index(r.speedUps, worst)])
	}
	fmt.Fprintf(&out, "\nDrawn loads, for %v each\n%s%s", o.length(drawnLength), &summary, drawnLegend)
	return out.String()
}

func percentages(ours, theirs float64) string {
	return fmt.Sprintf("%.0f%% (%.0f%%)", 100*ours, 100*theirs)
}
