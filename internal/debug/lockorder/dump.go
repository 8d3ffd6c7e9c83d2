package lockorder

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/proberen/proberen/internal/debug/goroutine"
)

// A sighting is a hold or a wait, in private memory.
type sighting struct {
	*acquisition
	waits bool
}

// Dump writes each lock that is held or awaited, in order of first use.
func Dump(w io.Writer) error {
	all, live := snapshot(), goroutine.Live()
	// A call that panicked, as with a nil context, never said that it had ended.
	all = slices.DeleteFunc(all, func(s sighting) bool { return s.waits && !live[s.goroutine] })
	slices.SortStableFunc(all, func(x, y sighting) int {
		return cmp.Or(cmp.Compare(x.lock.a, y.lock.a), cmp.Compare(x.lock.b, y.lock.b))
	})
	var p page
	locks := 0
	for i, s := range all {
		if i == 0 || s.lock != all[i-1].lock {
			locks++
			p.printf("\nLock %d", s.lock.a)
			if s.keyed {
				p.printf(", the key with hash %016x", s.lock.b)
			}
			p.WriteString("\n")
		}
		switch {
		case s.waits:
			p.entry(s.acquisition, "awaited%s by %s", s.mode.purpose(), s.owner())
		case s.ownership == owned && !live[s.goroutine]:
			p.entry(s.acquisition, "held%s by %s, which has exited, taken at", s.mode.purpose(), s.owner())
		default:
			p.entry(s.acquisition, "held%s by %s, taken at", s.mode.purpose(), s.owner())
		}
	}
	_, err := fmt.Fprintf(w, "lockcheck: locks held or awaited: %d\n%s", locks, p.String())
	return err
}

// snapshot returns every hold, and then every wait.
//
//go:norace
func snapshot() (all []sighting) {
	enter()
	defer leave()
	for _, s := range holders.slots {
		for k := s.value.first; k != nil; k = k.next {
			all = append(all, sighting{k.item.copyUnder(nil), false})
		}
	}
	for _, s := range activities.slots {
		if h := s.value.waiting; h != nil {
			all = append(all, sighting{h.copyUnder(nil), true})
		}
	}
	return all
}
