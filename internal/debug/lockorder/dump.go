package lockorder

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/proberen/proberen/internal/debug/goroutine"
)

// A sighting is a private copy of a hold or a wait.
type sighting struct {
	*acquisition
	waits  bool
	key    KeyName
	weight int64
	since  instant
	run    uint64
	serial uint64
	// guessed is, for permits, the acquisitions that may be held in place of this one.
	guessed []*acquisition
}

//go:norace
func (h *hold) sighting() sighting {
	s := sighting{acquisition: h.private(), key: h.key, weight: h.weight, since: h.since, run: h.run, serial: h.serial}
	if h.mode == Permit {
		for a := semaphores.get(h.lock).guessed; a != nil; a = a.outer {
			s.guessed = append(s.guessed, a.private())
		}
	}
	return s
}

// allHolds returns every hold of a lock or of permits. The mutex must be held.
//
//go:norace
func allHolds() (all []*hold) {
	for _, s := range holders.slots {
		for k := s.value.first; k != nil; k = k.next {
			all = append(all, k.item)
		}
	}
	for _, s := range semaphores.slots {
		for k := s.value.holds.first; k != nil; k = k.next {
			all = append(all, k.item)
		}
	}
	return all
}

// snapshot returns every hold, and then every wait.
//
//go:norace
func snapshot() (all []sighting) {
	mutex.lock()
	defer mutex.unlock()
	for _, h := range allHolds() {
		all = append(all, h.sighting())
	}
	for _, s := range activities.slots {
		if h := s.value.waiting; h != nil {
			wait := h.sighting()
			wait.waits = true
			all = append(all, wait)
		}
	}
	return all
}

// Dump writes each lock that is held or awaited, and each semaphore of which permits are held,
// in order of first use.
func Dump(w io.Writer) error {
	all, live, at := snapshot(), goroutine.Live(), now()
	// A call that panicked, as with a nil context, never told the checker that it had ended.
	all = slices.DeleteFunc(all, func(s sighting) bool { return s.waits && !live[s.goroutine] })
	slices.SortStableFunc(all, func(x, y sighting) int {
		if x.lock.a != y.lock.a {
			return cmp.Compare(x.lock.a, y.lock.a)
		}
		return cmp.Or(cmp.Compare(x.heading(), y.heading()), cmp.Compare(x.lock.b, y.lock.b))
	})
	var p page
	locks := 0
	for i, s := range all {
		// The keys of a semaphore that issues receipts all have the hash 0, so only their headings differ.
		if h := s.heading(); i == 0 || s.lock != all[i-1].lock || h != all[i-1].heading() {
			locks++
			p.printf("\n%s\n", h)
		}
		p.holdOrWait(s, live[s.goroutine], at.since(s.since))
	}
	_, err := fmt.Fprintf(w, "lockcheck: locks held or awaited: %d\n%s", locks, p.String())
	return err
}

func (s sighting) heading() string {
	kind := "Lock"
	switch s.mode {
	case Permit:
		kind = "Semaphore"
	case Attempt:
		kind = "Once"
	}
	switch {
	case s.lock.a&foreignBit != 0:
		return fmt.Sprintf("%s at %#x", kind, s.lock.a&^foreignBit)
	case s.keyed:
		return fmt.Sprintf("%s %d, key %s", kind, s.lock.a, s.key)
	default:
		return fmt.Sprintf("%s %d", kind, s.lock.a)
	}
}

// holdOrWait writes the entry of s, whose goroutine has exited unless it is live. It leaves out an age of 0.
func (p *page) holdOrWait(s sighting, live bool, age time.Duration) {
	who, comma := s.owner(), ""
	if s.ownership == owned && !live {
		who, comma = who+", which has exited", ","
	}
	if age > 0 {
		who += comma + " for " + rounded(age).String()
	}
	if s.waits {
		p.entry(s.acquisition, "awaited%s by %s", s.mode.purpose(), who)
		return
	}
	what := ""
	if s.mode == Permit {
		what = plural(s.weight, "permit") + " "
	}
	p.entry(s.acquisition, "%sheld%s by %s, taken at", what, s.mode.purpose(), who)
}

// rounded returns d with three significant digits.
func rounded(d time.Duration) time.Duration {
	unit := time.Duration(1)
	for d/unit >= 1000 && unit < time.Second {
		unit *= 10
	}
	return d.Round(unit)
}
