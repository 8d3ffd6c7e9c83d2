package main

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/proberen/proberen/bench/internal/workload"
)

// drawnLength is short, but holds a preemption or two on each processor.
const drawnLength = 25 * time.Millisecond

func drawnEvents(o *options) (events []event) {
	for _, family := range workload.MainFamilies {
		for _, load := range workload.Draw(o.seed, o.loads) {
			load.Busy = o.busy
			events = append(events, event{
				family: withRival(family), load: load, locks: workload.MainLocks,
				sample: sampleFor(o.length(drawnLength)),
			})
		}
	}
	return events
}

// sampleFor measures throughput, evenness and some of the waits, all in one trial.
func sampleFor(length time.Duration) func(*contest, *entrant, int) error {
	return func(c *contest, e *entrant, _ int) error {
		trial := workload.PrepareFor(e.subject, c.load, length, false)
		runtime.GC()
		r, err := trial.Run()
		e.nanos = append(e.nanos, r.Nanos())
		e.evenness = append(e.evenness, r.Evenness())
		e.waits.Merge(&r.Waits)
		return err
	}
}

// A record is how one lock did. Each slice has a value for every load.
type record struct {
	lock, peer                   string
	loads                        []string
	speedUps, shares, peerShares []float64
	details                      table
}

func (r *record) add(c *contest, e *entrant) {
	peer := e.peers[0]
	load := strings.Join(c.family.Describe(c.load), " ")
	least := c.family.LeastNanos(c.load, min(runtime.GOMAXPROCS(0), runtime.NumCPU()))
	share, peerShare := least/median(e.nanos), least/median(peer.nanos)
	r.loads = append(r.loads, load)
	r.speedUps = append(r.speedUps, median(ratios(e.nanos, peer.nanos)))
	r.shares, r.peerShares = append(r.shares, share), append(r.peerShares, peerShare)

	p99 := func(e *entrant) string { return duration(float64(e.waits.Quantile(0.99))) }
	r.details.add(load, duration(median(e.nanos)), percentages(share, peerShare),
		fmt.Sprintf("%.2f (%.2f)", median(e.evenness), median(peer.evenness)),
		fmt.Sprintf("%s (%s)", p99(e), p99(peer)), speedUp(e.nanos, peer.nanos))
}

func records(contests []*contest) (all []*record) {
	for _, c := range contests {
		for _, e := range c.ours() {
			i := slices.IndexFunc(all, func(r *record) bool { return r.lock == e.subject.Name })
			if i < 0 {
				i = len(all)
				all = append(all, &record{lock: e.subject.Name, peer: e.peers[0].subject.Name})
				all[i].details.add("load", "time/op", "of the limit", "even", "p99 wait", "speed-up")
			}
			all[i].add(c, e)
		}
	}
	return all
}

func reportDrawn(contests []*contest, o *options) string {
	var out strings.Builder
	var summary table
	summary.add("lock", "peer", "geomean", "of the limit", "worst", "worst load")
	for _, r := range records(contests) {
		if o.verbose {
			fmt.Fprintf(&out, "\n%s (%s)\n%s", r.lock, r.peer, &r.details)
		}
		worst := slices.Min(r.speedUps)
		summary.add(r.lock, r.peer, significant(geometricMean(r.speedUps))+"×",
			percentages(geometricMean(r.shares), geometricMean(r.peerShares)),
			significant(worst)+"×", r.loads[slices.Index(r.speedUps, worst)])
	}
	fmt.Fprintf(&out, "\n%d drawn loads, for %v each. The limit is a lock that costs nothing; the peer's share is in parentheses\n%s",
		o.loads, o.length(drawnLength), &summary)
	return out.String()
}

func percentages(ours, theirs float64) string {
	return fmt.Sprintf("%.0f%% (%.0f%%)", 100*ours, 100*theirs)
}
