package model

import (
	"math"
	"testing"
)

// CheckAlternating fails the test unless program passes under schedules in which other tasks
// take steps before every step of the main task: one, two or three steps each time, after a
// head start of up to three more.
//
// It is for showing that a call ends in a bounded number of steps whatever others do, which
// [Check] cannot, because that takes a preemption at every step. The other tasks should loop,
// and fail the schedule if the main task has not finished after many rounds.
func CheckAlternating(tb testing.TB, program func()) {
	tb.Helper()
	const longestBurst, longestHeadStart = 3, 3
	search(tb, program, func() (result Result) {
		var pool workerPool
		defer pool.stop()
		for burst := 1; burst <= longestBurst; burst++ {
			for headStart := range longestHeadStart + 1 {
				r := run{strategy: alternating(burst, headStart), preemptions: math.MaxInt, pool: &pool}
				r.execute(program)
				result.Schedules++
				if r.failure != "" {
					result.Failure = explain(program, &r)
					return result
				}
			}
		}
		return result
	})
}

// alternating returns a strategy that runs the main task for one step and then another task for
// burst steps. The very first burst is longer by headStart.
func alternating(burst, headStart int) strategy {
	left, turn := burst+headStart, 0
	return func(_, n int, tasks []*Task) int {
		if tasks == nil {
			return 0
		}
		main, others := -1, make([]int, 0, n)
		for i, t := range tasks {
			if t.id == 0 {
				main = i
			} else {
				others = append(others, i)
			}
		}
		if left <= 0 && main >= 0 {
			left = burst
			turn++
			return main
		}
		left--
		return others[turn%len(others)]
	}
}
