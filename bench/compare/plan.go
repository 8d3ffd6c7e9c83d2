package main

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/proberen/proberen/bench/internal/workload"
)

// A contest is some locks of one family under one load.
type contest struct {
	family   workload.Family
	load     workload.Load
	entrants []*entrant
}

func (c *contest) title() string {
	return c.family.Name + " " + strings.Join(c.family.Describe(c.load), " ")
}

// An event is a contest as it is asked for: the locks are named, and nil means all.
type event struct {
	family workload.Family
	load   workload.Load
	locks  []string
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
		{mutexes, load{Goroutines: 1}, exclusive},
		{mutexes, load{Goroutines: 8}, exclusive},
		{mutexes, load{Goroutines: 256}, exclusive},
		{mutexes, load{Goroutines: 8, Hold: hold, Think: think}, exclusive},
		{mutexes, load{Goroutines: 256, Hold: hold, Think: think}, exclusive},
		{mutexes, load{Goroutines: 8, Hold: 1500 * time.Nanosecond}, exclusive},
		{mutexes, load{Goroutines: 8, Hold: 500 * time.Nanosecond, Think: 2 * time.Microsecond}, exclusive},
		{semaphores, load{Goroutines: 1, Permits: 1}, weighted},
		{semaphores, load{Goroutines: 8, Permits: 64}, weighted},
		{semaphores, load{Goroutines: 8, Permits: 1}, weighted},
		{semaphores, load{Goroutines: 64, Permits: 4}, weighted},
		{semaphores, load{Goroutines: 64, Permits: 4, Queued: true}, weighted},
		{pools, load{Goroutines: 1, Permits: 2, Hold: time.Microsecond}, weighted},
		{rwlocks, load{Goroutines: 1}, readWrite},
		{rwlocks, load{Goroutines: 2}, readWrite},
		{rwlocks, load{Goroutines: 16, Writes: 1}, readWrite},
		{rwlocks, load{Goroutines: 16, Writes: 10}, readWrite},
		{rwlocks, load{Goroutines: 16, Writes: 10, Hold: time.Microsecond}, readWrite},
		{barriers, load{Goroutines: 2, Think: round}, barrier},
		{barriers, load{Goroutines: 8, Think: round}, barrier},
		{barriers, load{Goroutines: 64, Think: round}, barrier},
		{turns, load{Goroutines: 2}, monitors},
		{turns, load{Goroutines: 8}, monitors},
		{turns, load{Goroutines: 64}, monitors},
		{buffers, load{Goroutines: 8, Permits: 16}, append([]string{"channel"}, monitors...)},
	}
}

// customSuite has an event for each combination of the load flags that matter.
func customSuite(o *options) (events []event) {
	for _, family := range families {
		loads := []workload.Load{{Queued: o.queued && family.Stride == nil}}
		loads = vary(loads, o.holds, func(l *workload.Load, d time.Duration) { l.Hold = d })
		loads = vary(loads, o.thinks, func(l *workload.Load, d time.Duration) { l.Think = d })
		if family.UsesPermits {
			loads = vary(loads, o.permits, func(l *workload.Load, n int) { l.Permits = n })
		}
		if family.UsesWrites {
			loads = vary(loads, o.writes, func(l *workload.Load, n int) { l.Writes = n })
		}
		for _, load := range vary(loads, o.goroutines, func(l *workload.Load, n int) { l.Goroutines = n }) {
			events = append(events, event{family: family, load: load})
		}
	}
	return events
}

func vary[T any](loads []workload.Load, values []T, set func(*workload.Load, T)) (varied []workload.Load) {
	for _, load := range loads {
		for _, value := range values {
			set(&load, value)
			varied = append(varied, load)
		}
	}
	return varied
}

func plan(o *options) (contests []*contest, err error) {
	events := standardSuite()
	if o.custom {
		events = customSuite(o)
	}
	for _, e := range events {
		if o.locks != nil {
			e.locks = o.locks
		}
		if !chosen(o.workloads, e.family.Name) || !e.family.Takes(e.load) {
			continue
		}
		if entrants := e.entrants(); entrants != nil {
			contests = append(contests, &contest{family: e.family, load: e.load, entrants: entrants})
		}
	}
	if contests == nil {
		return nil, errors.New("nothing to run: no chosen lock is in a chosen workload and takes that many goroutines " +
			"(buffer needs an even number, peterson.Mutex at most 2, other numbered locks at most 64)")
	}
	return contests, nil
}

// entrants returns the chosen locks and their peers, in the family's order.
func (e event) entrants() (entrants []*entrant) {
	byName := make(map[string]*entrant)
	enter := func(name string) *entrant {
		if byName[name] == nil {
			byName[name] = new(entrant)
		}
		return byName[name]
	}
	for _, subject := range e.family.Subjects {
		if !chosen(e.locks, subject.Name) || !subject.Takes(e.load) {
			continue
		}
		ours := enter(subject.Name)
		for _, peer := range []string{subject.Peer, rivals[subject.Name]} {
			if peer != "" {
				ours.peers = append(ours.peers, enter(peer))
			}
		}
	}
	for _, subject := range e.family.Subjects {
		if in := byName[subject.Name]; in != nil {
			in.subject = subject
			entrants = append(entrants, in)
		}
	}
	return entrants
}

func chosen(names []string, name string) bool { return names == nil || slices.Contains(names, name) }
