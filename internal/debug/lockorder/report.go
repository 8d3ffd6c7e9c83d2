package lockorder

import (
	"fmt"
	"runtime"
	"strings"
)

// Kind is what a Report is about.
type Kind int

// Package lockcheck explains the kinds.
const (
	Order Kind = iota
	Reentry
	NotHeld
)

// Report is a finding, in words.
type Report struct {
	Kind   Kind
	Text   string
	Stacks [][]runtime.Frame // each stack in Text, in order

	sites []string // the call site of each stack
}

func (r *Report) Error() string { return "lockcheck: " + r.Text }

// report puts a private finding into words.
func (f finding) report() *Report {
	var p page
	switch f.kind {
	case Order:
		p.order(f.involved, f.roles)
	case Reentry:
		p.reentry(f.involved[0], f.involved[1])
	case NotHeld:
		p.notHeld(f.involved[0], f.involved[1:])
	}
	return &Report{Kind: f.kind, Text: p.String(), Stacks: p.stacks, sites: p.sites}
}

// A page is a text that is being written, and the stacks that are in it.
type page struct {
	strings.Builder
	stacks [][]runtime.Frame
	sites  []string
}

func (p *page) printf(format string, args ...any) { fmt.Fprintf(&p.Builder, format, args...) }

// entry writes a heading, and under it the stack of a.
func (p *page) entry(a *acquisition, format string, args ...any) {
	p.printf(format+":\n", args...)
	stack := userFrames(a.pcs)
	for _, frame := range stack {
		p.printf("    %s\n        %s:%d\n", frame.Function, frame.File, frame.Line)
	}
	p.stacks, p.sites = append(p.stacks, stack), append(p.sites, siteOf(a.pcs))
}

// order writes a cycle. If it is one of classes, roles has their names.
func (p *page) order(cycle []*acquisition, roles []string) {
	n, behindWriter := len(cycle)/2, false
	if n == 2 {
		p.WriteString("possible deadlock: two locks are taken in opposite orders\n")
	} else {
		p.printf("possible deadlock: %d locks are taken in orders that form a cycle\n", n)
	}
	for i := range n {
		wanted, held, when := cycle[2*i], cycle[2*i+1], "Earlier"
		if i == 0 {
			when = "Now"
		}
		p.entry(wanted, "\n%s, goroutine %d asked for %s", when, wanted.goroutine, wanted.describe(fmt.Sprint("lock ", i+1)))
		p.entry(held, "while holding %s, taken at", held.describe(fmt.Sprint("lock ", (i+1)%n+1)))
		behindWriter = behindWriter || !held.mode.exclusive() && !cycle[2*((i+1)%n)].mode.exclusive()
	}
	if behindWriter {
		p.WriteString(readersWait)
	}
	if roles != nil {
		p.WriteString("\nThese are classes of locks, so the calls may have locked different values:\n")
		for i, role := range roles {
			p.printf("    lock %d is any %s\n", i+1, role)
		}
	}
}

const readersWait = "\nA reader waits for another reader when a writer has come between them.\n"

func (p *page) reentry(wanted, held *acquisition) {
	if wanted.mode == Attempt {
		p.WriteString("deadlock: the function of a Once calls Do on the same Once\n")
		p.entry(wanted, "\nGoroutine %d called Do", wanted.goroutine)
		p.entry(held, "while running the function for the call at")
		return
	}
	nested := !wanted.mode.exclusive() && !held.mode.exclusive()
	if nested {
		p.WriteString("possible deadlock: a goroutine read-locks a lock that it has already read-locked\n")
	} else {
		p.WriteString("deadlock: a goroutine asks for a lock that it already holds\n")
	}
	p.entry(wanted, "\nGoroutine %d asked for %s", wanted.goroutine, wanted.describe("the lock"))
	p.entry(held, "while holding it%s, taken at", held.mode.purpose())
	if nested {
		p.WriteString(readersWait)
	} else {
		p.WriteString("\nIf another goroutine is to unlock it, say so with lockcheck.Disown.\n")
	}
}

func (p *page) notHeld(asserted *acquisition, holds []*acquisition) {
	p.WriteString("a goroutine does not hold a lock that it should\n")
	p.entry(asserted, "\nGoroutine %d should hold %s", asserted.goroutine, asserted.describe("the lock"))
	for _, h := range holds {
		p.entry(h, "but it is held%s by %s, taken at", h.mode.purpose(), h.owner())
	}
	if len(holds) == 0 {
		p.WriteString("but nobody holds it.\n")
	}
}

// describe returns the words for c, whose lock has the given name in the report.
func (c claim) describe(name string) string {
	if c.keyed {
		name = "a key of " + name
	}
	if c.mode == Attempt {
		name += " (a Once)"
	}
	return name + c.mode.purpose()
}

func (c claim) owner() string {
	switch c.ownership {
	case disowned:
		return fmt.Sprintf("nobody (goroutine %d disowned it)", c.goroutine)
	case doubtful:
		return fmt.Sprintf("goroutine %d or another reader", c.goroutine)
	default:
		return fmt.Sprint("goroutine ", c.goroutine)
	}
}

// plural returns "1 report" or "2 reports", for example.
func plural[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
