package scheduler

import (
	"cmp"
	"runtime"
	"strings"
)

// compare orders goroutines that have parked together, and those with no number last. A
// schedule names goroutines by their numbers, so the order must be the same in every run,
// which that of the runtime's ids is not. It goes by the source, and then by the parents.
//
// That leaves the goroutines of one loop, for which there are only the ids. Each processor
// hands those out in order, so they mislead only if the parent changed processors midway.
func (r *run) compare(a, b *task) int {
	if a.number != 0 || b.number != 0 {
		return cmp.Compare(uint(a.number-1), uint(b.number-1))
	}
	if bySource := compareStacks(a.stack[:a.depth], b.stack[:b.depth]); bySource != 0 {
		return bySource
	}
	if a.parent != b.parent {
		if p, q := r.find(a.parent), r.find(b.parent); p != nil && q != nil {
			return r.compare(p, q)
		}
	}
	return cmp.Compare(a.id, b.id)
}

// compareStacks goes by the outermost place at which they differ.
func compareStacks(a, b []uintptr) int {
	for i := 1; i <= min(len(a), len(b)); i++ {
		if p, q := a[len(a)-i]-1, b[len(b)-i]-1; p != q {
			fileP, lineP := runtime.FuncForPC(p).FileLine(p)
			fileQ, lineQ := runtime.FuncForPC(q).FileLine(q)
			return cmp.Or(strings.Compare(fileP, fileQ), cmp.Compare(lineP, lineQ), cmp.Compare(p, q))
		}
	}
	return cmp.Compare(len(a), len(b))
}
