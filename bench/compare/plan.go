package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/proberen/proberen/bench/internal/workload"
)

// A part is a section of the suite, measured and printed before the next begins.
type part struct {
	name     string
	events   func(*options) []event
	report   func([]*contest, *options) string
	contests []*contest // set by plan
}

var suite = []part{
	{name: "drawn", events: drawnEvents, report: reportDrawn},
	scenarioPart("service", workload.Service),
	scenarioPart("busy", workload.Relock, workload.Deadline),
	scenarioPart("writer", workload.WriterAmongReaders),
	scenarioPart("even", workload.EvenShares),
	{name: "program", events: programEvents, report: reportProgram},
	{name: "tight", events: tightEvents, report: reportTight},
	{name: "profile", events: profileEvents, report: reportDrawn},
}

func partNames() (names []string) {
	for _, p := range suite {
		names = append(names, p.name)
	}
	return names
}

// An event is a contest as it is asked for: the locks are named, and nil means all.
type event struct {
	name   string // of the scenario or the program, if it is one
	family workload.Family
	load   workload.Load
	locks  []string
	// allPeers enters every peer of a lock, and a peer even on its own.
	allPeers bool
	// sample runs one entrant for one round, and records the figures in it.
	sample func(c *contest, e *entrant, round int) error
}

// A contest is some locks of one family under one load.
type contest struct {
	event
	entrants []*entrant
}

func (c *contest) title() string {
	return c.family.Name + " " + strings.Join(c.family.Describe(c.load), " ")
}

// ours returns the entrants that have a peer.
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
		if !chosen(e.locks, strings.TrimSuffix(subject.Name, profiled)) || !subject.Takes(e.load) {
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

func chosen(names []string, name string) bool { return names == nil || slices.Contains(names, name) }
