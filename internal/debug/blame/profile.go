package blame

import (
	"cmp"
	"slices"
	"time"

	"github.com/proberen/proberen/internal/hook"
)

// kindLabel is the key of the label that holds the kind of lock.
const kindLabel = "kind"

// Profile is a snapshot of the samples, or the difference between two snapshots.
type Profile struct {
	taken    time.Time
	duration time.Duration // between the two snapshots, or 0
	entries  []entry
}

// An entry is what a sample had been charged when a snapshot was taken. It is never zero.
type entry struct {
	sample *Sample
	kind   hook.Kind
	Charge
}

// Snapshot returns everything that has been charged since the program began. It first charges
// the cancelled waits whose holder has not released yet to the waiters' own stacks.
//
//go:norace
func Snapshot() Profile {
	flushKept()
	p := Profile{taken: time.Now()}
	for i := range samples {
		for s := samples[i].Load(); s != nil; s = s.next {
			if c := (Charge{int64(s.count.Load()), time.Duration(s.delay.Load())}); c != (Charge{}) {
				p.entries = append(p.entries, entry{s, s.kind, c})
			}
		}
	}
	return p
}

// Since returns what was charged between an earlier snapshot and p.
func (p Profile) Since(earlier Profile) Profile {
	before := make(map[*Sample]Charge, len(earlier.entries))
	for _, e := range earlier.entries {
		before[e.sample] = e.Charge
	}
	change := Profile{taken: p.taken, duration: p.taken.Sub(earlier.taken)}
	for _, e := range p.entries {
		e.Count -= before[e.sample].Count
		e.Delay -= before[e.sample].Delay
		if e.Charge != (Charge{}) {
			change.entries = append(change.entries, e)
		}
	}
	return change
}

// longestFirst returns the entries in order of decreasing delay.
func (p Profile) longestFirst() []entry {
	return slices.SortedFunc(slices.Values(p.entries), func(a, b entry) int { return cmp.Compare(b.Delay, a.Delay) })
}
