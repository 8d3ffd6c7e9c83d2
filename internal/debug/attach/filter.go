package attach

import (
	"runtime"
	"slices"

	"github.com/proberen/proberen/internal/debug/lockorder"
	"github.com/proberen/proberen/internal/debug/stack"
)

// concernsUser reports whether code outside the standard library has a part in a report.
//
// A report's stacks come in pairs: where a lock was asked for, and where the one that was held
// meanwhile was taken. If both have the same frames of the user's, and those call into the standard
// library, then it nested the locks by itself, within one call. A report with only such pairs is
// about the standard library's own lock order, which a user can neither judge nor change.
func concernsUser(r *lockorder.Report) bool {
	for pair := range slices.Chunk(r.Stacks, 2) {
		if len(pair) < 2 || !slices.EqualFunc(usersFrames(pair[0]), usersFrames(pair[1]), sameLine) {
			return true
		}
		for _, frames := range pair {
			if len(frames) > 0 && !stack.IsStandard(frames[0]) {
				return true
			}
		}
	}
	return false
}

func usersFrames(frames []runtime.Frame) []runtime.Frame {
	return slices.DeleteFunc(slices.Clone(frames), stack.IsStandard)
}

func sameLine(a, b runtime.Frame) bool { return a.File == b.File && a.Line == b.Line }
