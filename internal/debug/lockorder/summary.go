package lockorder

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"time"
)

// summary is the state of the printing of collected reports.
var summary struct {
	mu        sync.Mutex // protects the rest; it is never taken by a goroutine in a lock call
	keep      func(*Report) bool
	printed   map[string]bool // by callSites
	mentioned map[string]bool // the same, for the reports that were dropped
}

// Collect makes the checker keep its reports for Finish, in place of panicking. It also starts
// a watchdog, which ends the process if a reported deadlock really happens. It must be called
// outside any synctest bubble, and may be called more than once.
//
// If keep is not nil, the reports for which it returns false are ignored.
func Collect(keep func(*Report) bool) {
	summary.mu.Lock()
	defer summary.mu.Unlock()
	if keep != nil {
		summary.keep = keep
	}
	if collection.start() {
		summary.printed, summary.mentioned = make(map[string]bool), make(map[string]bool)
		startWatchdog()
	}
}

// Finish prints each collected report to standard error, once for its set of call sites, and
// returns how many different ones there are. Before them it prints a line for each report that
// was dropped. It prints nothing for a second time.
func Finish() (reports int) {
	// A goroutine that outlives its test may be about to release a lock that decides a report.
	waitBriefly(func() bool {
		return !slices.ContainsFunc(groupBySites(), func(d *distinct) bool { return d.undecided })
	})
	printDropped()
	return printReports()
}

// waitBriefly returns once done does, or after about half a second.
func waitBriefly(done func() bool) {
	for pause := 125 * time.Microsecond; !done() && pause < 500*time.Millisecond; pause *= 2 {
		time.Sleep(pause)
	}
}

// A distinct is all the reports that have one set of call sites.
type distinct struct {
	shortest  *Report
	sites     string
	count     int
	undecided bool // whether all of them depend on a lock that is still held
	// dropped says why the first of them was dropped, if all were. Otherwise the fields above
	// describe only those that stand.
	dropped dropReason
}

// distinctReports returns the reports that have not been dropped.
func distinctReports() []*distinct {
	return slices.DeleteFunc(groupBySites(), func(d *distinct) bool { return d.dropped != notDropped })
}

// groupBySites groups the collected reports, dropped or not, by their call sites.
func groupBySites() (all []*distinct) {
	summary.mu.Lock()
	keep := summary.keep
	summary.mu.Unlock()
	bySites := make(map[string]*distinct)
	for _, t := range collection.tallies() {
		r := t.report()
		if keep != nil && !keep(r) {
			continue
		}
		sites := r.callSites()
		d := bySites[sites]
		fresh := distinct{shortest: r, sites: sites, undecided: true, dropped: t.dropped}
		switch {
		case d == nil:
			d = &fresh
			bySites[sites], all = d, append(all, d)
		case t.dropped != notDropped:
			continue
		case d.dropped != notDropped:
			*d = fresh
		case len(r.Stacks) < len(d.shortest.Stacks):
			d.shortest = r
		}
		d.count += t.count
		d.undecided = d.undecided && t.undecided
	}
	return all
}

// callSites returns a text that is the same for reports of one kind about the same lines.
func (r *Report) callSites() string {
	stacks := r.Stacks
	if r.Kind == NotHeld {
		stacks = stacks[:1] // Who happened to hold the lock does not matter.
	}
	sites := []string{fmt.Sprint(r.Kind)}
	for i := range stacks {
		sites = append(sites, r.sites[i])
	}
	slices.Sort(sites)
	return strings.Join(slices.Compact(sites), "\n")
}

// printReports prints those that are new, and returns how many reports stand now.
func printReports() (reports int) {
	all := distinctReports()
	summary.mu.Lock()
	defer summary.mu.Unlock()
	var p page
	for _, d := range all {
		if !summary.printed[d.sites] {
			summary.printed[d.sites] = true
			p.printf("\n%s\nSeen %s at these call sites.\n", d.shortest.Error(), plural(d.count, "time"))
		}
	}
	if p.Len() > 0 {
		fmt.Fprintf(os.Stderr, "%s\nlockcheck: FAIL: %s\n", p.String(), plural(len(all), "report"))
	}
	return len(all)
}
