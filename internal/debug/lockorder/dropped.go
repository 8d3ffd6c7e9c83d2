package lockorder

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A report that the collector drops is usually false, but it may be true. So the user is told of
// it in one line, which does not fail the run.

// A dropReason says why the collector does not report a finding.
type dropReason uint8

const (
	notDropped dropReason = iota
	holdHandedOver
	gateHandedOver
	writerKeptOut
)

var dropReasons = [...]string{
	holdHandedOver: "another goroutine released a lock that it rests on; call lockcheck.Disown at the hand-over to be sure",
	gateHandedOver: "a third lock keeps the orders apart, unless it had been handed over by then; call lockcheck.Disown at the hand-over to be sure",
	writerKeptOut:  "it needs a writer, and every writer but the lock's first user held another lock that keeps it out",
}

// dropReason returns why c would be dropped if the tests ended now.
//
//go:norace
func (c *collected) dropReason() dropReason {
	for i := 1; c.kind != NotHeld && i < len(c.involved); i += 2 {
		if c.involved[i].fate.mayBeHandedOver() {
			return holdHandedOver
		}
	}
	if c.gated {
		return gateHandedOver
	}
	if keptOut, _ := c.writerIsKeptOut(); keptOut {
		return writerKeptOut
	}
	return notDropped
}

// Dropped returns how many reports have been dropped, counting each set of call sites once.
func Dropped() int { return len(droppedReports()) }

// droppedReports leaves out those whose call sites have also made a report that stands.
func droppedReports() []*distinct {
	return slices.DeleteFunc(groupBySites(), func(d *distinct) bool { return d.dropped == notDropped })
}

// printDropped prints a line for each dropped report that has not had one.
func printDropped() {
	all := droppedReports()
	summary.mu.Lock()
	defer summary.mu.Unlock()
	for _, d := range all {
		if !summary.mentioned[d.sites] {
			summary.mentioned[d.sites] = true
			fmt.Fprintln(os.Stderr, d.droppedLine())
		}
	}
}

func (d *distinct) droppedLine() string {
	what := "lock-order cycle"
	if d.shortest.Kind == Reentry {
		what = "re-entry"
	}
	var sites []string
	for _, site := range d.shortest.sites {
		if site = filepath.Base(site); !slices.Contains(sites, site) {
			sites = append(sites, site)
		}
	}
	return fmt.Sprintf("lockcheck: dropped a %s at %s, because %s", what, strings.Join(sites, ", "), dropReasons[d.dropped])
}
