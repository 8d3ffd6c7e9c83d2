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
	mu      sync.Mutex // protects the rest; it is never taken by a goroutine in a lock call
	keep    func(*Report) bool
	printed map[string]bool // by callSites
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
		summary.printed = make(map[string]bool)
		startWatchdog()
	}
}

// Finish prints each collected report to standard error, once for its set of call sites, and
// returns how many different ones there are. It does not print a report for a second time.
func Finish() (reports int) {
	// A goroutine that outlives its test may be about to release a lock that decides a report.
	waitBriefly(func() bool {
		return !slices.ContainsFunc(distinctReports(), func(d *distinct) bool { return d.undecided })
	})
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
	undecided bool // whether all of them may yet be dropped
}

// distinctReports groups the collected reports by their call sites.
func distinctReports() (all []*distinct) {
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
		if d == nil {
			d = &distinct{shortest: r, sites: sites, undecided: true}
			bySites[sites], all = d, append(all, d)
		} else if len(r.Stacks) < len(d.shortest.Stacks) {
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
