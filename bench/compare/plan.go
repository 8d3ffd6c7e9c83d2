package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/proberen/proberen/bench/internal/workload"
)

// An event is what a part asks for: some locks of one family, under one load. plan turns it
// into a contest, once the flags have chosen among the locks.
type event struct {
	name   string // tells the event apart in its part's report; may be empty
	family workload.Family
	load   workload.Load
	locks  []string // the names of the locks to measure, or nil for all
	// If allPeers is set, a lock is measured against its third-party rival as well as its
	// usual peer, and a peer that is named in locks is measured even if no lock needs it.
	allPeers bool
	sample   sampler
}

// A sampler runs one entrant for one round, and records the figures in the entrant.
type sampler func(c *contest, e *entrant, round int) error

// A contest is an event together with the locks that take part in it and their results.
type contest struct {
	event
	entrants []*entrant
}

func (c *contest) title() string {
	return c.family.Name + " " + strings.Join(c.family.Describe(c.load), " ")
}

// ours returns the library's own entrants, which are those that have a peer.
func (c *contest) ours() []*entrant {
	return slices.DeleteFunc(slices.Clone(c.entrants), func(e *entrant) bool { return e.peers == nil })
}

// plan returns the chosen parts that have something to run.
func plan(o *options) (parts []part, err error) {
	for _, p := range suite {
		if !chosen(o.parts, p.name) {
			continue
		}
		for _, e := range p.events(o) {
			if o.locks != nil {
				e.locks = o.locks
			}
			if !chosen(o.workloads, e.family.Name) || !e.family.Takes(e.load) {
				continue
			}
			if entrants := e.enter(); entrants != nil {
				p.contests = append(p.contests, &contest{e, entrants})
			}
		}
		if p.contests != nil {
			parts = append(parts, p)
		}
	}
	if parts == nil {
		return nil, errors.New("nothing to run: no chosen lock is in a chosen part and workload and takes that many goroutines " +
			"(buffer needs an even number, peterson.Mutex at most 2, other numbered locks at most 64)")
	}
	return parts, nil
}

// enter returns the chosen locks and their peers, in the family's order.
func (e event) enter() (entrants []*entrant) {
	byName := make(map[string]*entrant)
	enter := func(name string) *entrant {
		if byName[name] == nil {
			byName[name] = new(entrant)
		}
		return byName[name]
	}
	for _, subject := range e.family.Subjects {
		if !chosen(e.locks, lockName(subject)) || !subject.Takes(e.load) {
			continue
		}
		if e.allPeers {
			enter(subject.Name)
		}
		for _, peer := range e.peersOf(subject) {
			ours := enter(subject.Name)
			ours.peers = append(ours.peers, enter(peer))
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

// peersOf returns the names of the subjects that s is compared with. A peer has none.
func (e event) peersOf(s workload.Subject) []string {
	rival := rivals[s.Name]
	switch {
	case s.Peer == "":
		return nil
	case e.allPeers && rival != "":
		return []string{s.Peer, rival}
	case rival == xSemaphore.Name: // it is what a user of a weighted semaphore has today
		return []string{rival}
	default:
		return []string{s.Peer}
	}
}

// lockName returns the name by which the -locks flag picks s.
func lockName(s workload.Subject) string { return strings.TrimSuffix(s.Name, profiled) }

// chosen reports whether a flag's list of names picks name. A nil list picks everything.
func chosen(names []string, name string) bool { return names == nil || slices.Contains(names, name) }
