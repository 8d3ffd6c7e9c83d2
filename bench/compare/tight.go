package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/proberen/proberen/bench/internal/workload"
)

const tightLength = 100 * time.Millisecond

func tightEvents(o *options) []event {
	events := standardSuite()
	if o.custom {
		events = customSuite(o)
	}
	for i := range events {
		e := &events[i]
		e.load.Busy, e.allPeers = o.busy, true
		e.sample = func(c *contest, in *entrant, _ int) error { return c.sampleTight(in, o.length(tightLength)) }
	}
	return events
}

func standardSuite() []event {
	const hold, think, round = workload.Hold, workload.Think, 150 * time.Nanosecond
	type load = workload.Load
	var (
		exclusive = []string{"monitor.Mutex", "spin.Mutex", "ticket.Mutex"}
		weighted  = []string{"semaphore.Weighted"}
		readWrite = []string{"rwlock.PhaseFair", "rwlock.Sharded"}
		barrier   = []string{"barrier.Barrier"}
		monitors  = []string{"monitor.Cond", "Monitor.When"}
	)
	return []event{
		{family: mutexes, load: load{Goroutines: 1}, locks: exclusive},
		{family: mutexes, load: load{Goroutines: 8}, locks: exclusive},
		{family: mutexes, load: load{Goroutines: 256}, locks: exclusive},
		{family: mutexes, load: load{Goroutines: 8, Hold: hold, Think: think}, locks: exclusive},
		{family: mutexes, load: load{Goroutines: 256, Hold: hold, Think: think}, locks: exclusive},
		{family: mutexes, load: load{Goroutines: 8, Hold: 1500 * time.Nanosecond}, locks: exclusive},
		{family: mutexes, load: load{Goroutines: 8, Hold: 500 * time.Nanosecond, Think: 2 * time.Microsecond}, locks: exclusive},
		{family: semaphores, load: load{Goroutines: 1, Permits: 1}, locks: weighted},
		{family: semaphores, load: load{Goroutines: 8, Permits: 64}, locks: weighted},
		{family: semaphores, load: load{Goroutines: 8, Permits: 1}, locks: weighted},
		{family: semaphores, load: load{Goroutines: 64, Permits: 4}, locks: weighted},
		{family: semaphores, load: load{Goroutines: 64, Permits: 4, Queued: true}, locks: weighted},
		{family: pools, load: load{Goroutines: 1, Permits: 2, Hold: time.Microsecond}, locks: weighted},
		{family: rwlocks, load: load{Goroutines: 1}, locks: readWrite},
		{family: rwlocks, load: load{Goroutines: 2}, locks: readWrite},
		{family: rwlocks, load: load{Goroutines: 16, Writes: 1}, locks: readWrite},
		{family: rwlocks, load: load{Goroutines: 16, Writes: 10}, locks: readWrite},
		{family: rwlocks, load: load{Goroutines: 16, Writes: 10, Hold: time.Microsecond}, locks: readWrite},
		{family: barriers, load: load{Goroutines: 2, Think: round}, locks: barrier},
		{family: barriers, load: load{Goroutines: 8, Think: round}, locks: barrier},
		{family: barriers, load: load{Goroutines: 64, Think: round}, locks: barrier},
		{family: turns, load: load{Goroutines: 2}, locks: monitors},
		{family: turns, load: load{Goroutines: 8}, locks: monitors},
		{family: turns, load: load{Goroutines: 64}, locks: monitors},
		{family: buffers, load: load{Goroutines: 8, Permits: 16}, locks: append([]string{"channel"}, monitors...)},
		{family: keyed, load: load{Goroutines: 1, Objects: 1}},
		{family: keyed, load: load{Goroutines: 1, Objects: 1000}},
		{family: keyed, load: load{Goroutines: 1, Objects: 1_000_000}},
		{family: keyed, load: load{Goroutines: 16, Objects: 1}},
		{family: keyed, load: load{Goroutines: 16, Objects: 1000}},
		{family: keyed, load: load{Goroutines: 16, Objects: 1_000_000}},
		{family: workload.Group, load: load{Goroutines: 1}},
		{family: workload.Group, load: load{Goroutines: 8}},
		{family: workload.Fork, load: load{Goroutines: 1, Permits: 4}},
		{family: workload.Once, load: load{Goroutines: 1}},
	}
}

// customSuite returns, for each family, an event for each combination of the load flags that apply
// to that family.
func customSuite(o *options) (events []event) {
	for _, family := range families {
		loads := []workload.Load{{Queued: o.queued && family.Stride == nil}}
		loads = vary(loads, o.holds, func(l *workload.Load, d time.Duration) { l.Hold = d })
		loads = vary(loads, o.thinks, func(l *workload.Load, d time.Duration) { l.Think = d })
		if family.UsesPermits {
			loads = vary(loads, o.permits, func(l *workload.Load, n int) { l.Permits = n })
		}
		if family.UsesKeys {
			loads = vary(loads, o.keys, func(l *workload.Load, n int) { l.Objects = n })
		}
		if family.UsesWrites {
			loads = vary(loads, o.writes, func(l *workload.Load, n float64) { l.Writes = n })
		}
		for _, load := range vary(loads, o.goroutines, func(l *workload.Load, n int) { l.Goroutines = n }) {
			events = append(events, event{family: family, load: load})
		}
	}
	return events
}

// vary returns a copy of each load for each of the values, which set stores in the copy.
func vary[T any](loads []workload.Load, values []T, set func(*workload.Load, T)) (varied []workload.Load) {
	for _, load := range loads {
		for _, value := range values {
			set(&load, value)
			varied = append(varied, load)
		}
	}
	return varied
}

// sampleTight measures throughput in one trial, and waits in another.
func (c *contest) sampleTight(e *entrant, length time.Duration) error {
	// Beside busy goroutines the rate varies too much to predict how many operations fill the time,
	// so a trial runs for a fixed time instead, if the family allows that.
	prepare := func(_ int, timed bool) *workload.Trial { return workload.PrepareFor(e.subject, c.load, length, timed) }
	if c.load.Busy == 0 || c.family.Stride != nil {
		prepare = func(ops int, timed bool) *workload.Trial { return c.family.Prepare(e.subject, c.load, ops, timed) }
		if err := c.calibrate(e, length); err != nil {
			return err
		}
	}
	r, err := e.runTrial(prepare(e.ops, false))
	if err != nil {
		return err
	}

	// Reading the clock slows the fastest locks several times over, so the timed trial needs fewer
	// operations to fill the same time.
	const clockCost = 100 * time.Nanosecond
	timedOps := opsToFill(length, r.Ops, r.Elapsed+time.Duration(r.Ops)*clockCost)
	r, err = prepare(timedOps, true).Run()
	e.tails = append(e.tails, float64(r.Waits.Quantile(0.999)))
	e.waits.Merge(&r.Waits)
	return err
}

const tightLegend = `
speed-up  the peer's time over this lock's: the median of the rounds [95% interval]
p50…max   how long an operation waited, reading the clock included, over all rounds
tail      the first peer's p99.9 over this lock's: the median of the rounds
even      1 if all goroutines were served equally, k/g if only k of g were served
cpu/op    processor time, on all cores together
`

func reportTight(contests []*contest, o *options) string {
	var out strings.Builder
	fmt.Fprintf(&out, "\nTight loops, for %v each\n", o.length(tightLength))
	const row = "  %-20s %8s %8s %8s %8s %8s %6s %5s %8s %6s  %s"
	line := func(cells ...any) { out.WriteString(strings.TrimRight(fmt.Sprintf(row, cells...), " ") + "\n") }
	for _, c := range contests {
		fmt.Fprintf(&out, "\n%s\n", c.title())
		line("", "time/op", "p50", "p99", "p99.9", "max", "tail", "even", "cpu/op", "allocs", "speed-up")
		for _, e := range c.entrants {
			wait := func(q float64) string { return duration(float64(e.waits.Quantile(q))) }
			line(e.subject.Name, duration(median(e.nanos)), wait(0.5), wait(0.99), wait(0.999), wait(1), e.tailRatio(),
				fmt.Sprintf("%.2f", median(e.evenness)), duration(median(e.cpuNanos)),
				fmt.Sprintf("%.2f", median(e.allocs)), e.speedUps())
		}
	}
	return out.String() + tightLegend
}

func (e *entrant) speedUps() string {
	var parts []string
	for _, peer := range e.peers {
		parts = append(parts, speedUp(e.nanos, peer.nanos)+" "+peer.subject.Name)
	}
	return strings.Join(parts, ", ")
}

func (e *entrant) tailRatio() string {
	if e.peers == nil {
		return ""
	}
	return significant(median(ratios(e.tails, e.peers[0].tails))) + "×"
}
