package scheduler

import (
	"cmp"
	"runtime"
	"strings"
)

// compare orders goroutines that have parked during the same step. Those that have a number come
// first, by number. The others are about to be numbered in this order.
//
// A schedule names goroutines by their numbers, so the order must be the same in every run. The
// order of the runtime's IDs is not. So unless an instrumented runtime gives them serial numbers,
// new goroutines are ordered by where they are in the source, and then by their parents.
//
// For goroutines that one loop has started, only the IDs are left. Each processor hands out IDs in
// increasing order, so they mislead only if the parent moved to another processor during the loop.
func (r *run) compare(a, b *task) int {
	if a.number != 0 || b.number != 0 {
		return cmp.Compare(uint(a.number-1), uint(b.number-1)) // 0 wraps around, and so comes last
	}
	if a.serial != b.serial {
		return cmp.Compare(a.serial, b.serial)
	}
	if bySource := compareStacks(a.stack.pcs(), b.stack.pcs()); bySource != 0 {
		return bySource
	}
	if a.parent != b.parent {
		if p, q := r.find(a.parent), r.find(b.parent); p != nil && q != nil {
			return r.compare(p, q)
		}
	}
	return cmp.Compare(a.id, b.id)
}

// compareStacks orders two stacks by the file and line of the outermost call in which they differ.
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
