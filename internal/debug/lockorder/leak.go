package lockorder

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"

	"github.com/proberen/proberen/internal/debug/goroutine"
)

// freed remembers locks that the garbage collector freed while they were held, until Leaks has
// returned them. Otherwise finding a leak would depend on when the collector ran.
var freed struct {
	holds [32]sighting
	count int // may exceed len(holds), and then only the last few are kept
}

// rememberLeak records that h's lock has been freed.
//
//go:norace
func (h *hold) rememberLeak() {
	if !h.shown {
		freed.holds[freed.count%len(freed.holds)] = h.sighting()
		freed.count++
	}
}

// concerns reports whether a hold of the given scheduled run matters to c. A scheduler runs a
// test many times, and one run must not fail for what another left behind.
func (c caller) concerns(run uint64) bool { return c.run == 0 || c.run == run }

// mayLeak reports whether h is for Leaks to return. Foreign locks are not: a correct program
// leaves some of them held, such as that of a connection whose reader is blocked.
//
//go:norace
func (h *hold) mayLeak(c caller, upToSerial uint64) bool {
	return h.address == nil && h.serial <= upToSerial && c.concerns(h.run)
}

//go:norace
func newestSerial() uint64 {
	mutex.lock()
	defer mutex.unlock()
	return lastSerial
}

//go:norace
func anyHeld(c caller, upToSerial uint64) bool {
	mutex.lock()
	defer mutex.unlock()
	for _, h := range allHolds() {
		if h.mayLeak(c, upToSerial) {
			return true
		}
	}
	return false
}

// takeLeaks returns the holds that have leaked, and how many more there were.
//
//go:norace
func takeLeaks(c caller, upToSerial uint64) (all []sighting, more int) {
	mutex.lock()
	defer mutex.unlock()
	for _, h := range allHolds() {
		if h.mayLeak(c, upToSerial) {
			h.shown = true
			all = append(all, h.sighting())
		}
	}
	for i := range min(freed.count, len(freed.holds)) {
		if s := &freed.holds[i]; c.concerns(s.run) {
			all = append(all, s.private())
		}
		freed.holds[i] = sighting{}
	}
	if c.run == 0 {
		more = max(freed.count-len(freed.holds), 0)
	}
	freed.count = 0
	return all, more
}

// private returns a copy of s for a goroutine other than the one that made it.
//
//go:norace
func (s *sighting) private() sighting {
	c := *s
	c.acquisition, c.guessed = s.acquisition.private(), nil
	for _, a := range s.guessed {
		c.guessed = append(c.guessed, a.private())
	}
	return c
}

// Leaks returns a message for each lock, key or acquisition of permits that is held, oldest first.
//
// Another goroutine may be just about to release one, so Leaks first waits a little for those
// that are held. In a synctest bubble it only yields, because sleeping would move the test's clock.
func Leaks() (messages []string) {
	c, newest := whoCalls(), newestSerial()
	if !c.time.inBubble() {
		waitBriefly(func() bool { return !anyHeld(c, newest) })
	}
	for i := 0; i < 100 && anyHeld(c, newest); i++ {
		runtime.Gosched()
	}
	all, more := takeLeaks(c, newest)
	if len(all) == 0 {
		return nil
	}
	slices.SortFunc(all, func(x, y sighting) int { return cmp.Compare(x.serial, y.serial) })
	live := goroutine.Live()
	for _, s := range all {
		messages = append(messages, s.leakMessage(live[s.goroutine]))
	}
	if more > 0 {
		messages = append(messages, fmt.Sprintf("lockcheck: %d more were still held when the garbage collector freed them", more))
	}
	return messages
}

func (s sighting) leakMessage(live bool) string {
	what := "a lock"
	switch s.mode {
	case Permit:
		what = "a semaphore"
	case Attempt:
		what = "a Once"
	}
	if s.keyed {
		what = fmt.Sprintf("key %s of %s", s.key, what)
	}
	var p page
	p.printf("lockcheck: %s has not been released\n", what)
	p.holdOrWait(s, live, 0)
	for _, a := range s.guessed {
		if site := siteOf(a.pcs); !slices.Contains(p.sites, site) {
			p.entry(a, "A release does not say which permits it returns, so the leak may instead be of those taken at")
		}
	}
	return p.String()
}
