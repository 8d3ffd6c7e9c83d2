package workload

import "math"

// LeastNanos returns the time that one operation would take with a lock that cost nothing.
// Its inverse is the limit on throughput. It takes no account of load.Busy.
//
// Unless the family has its own Least, two things set the limit: all the work must be shared
// among the cores, and holds that exclude each other must run one after another.
func (f Family) LeastNanos(load Load, cores int) float64 {
	if f.Least != nil {
		return f.Least(load, cores)
	}
	running := float64(min(cores, load.Goroutines))
	held := float64(load.Hold)
	switch {
	case f.UsesPermits:
		held /= float64(load.Permits)
	case f.UsesWrites:
		writes := load.Writes / 100
		held *= writes + (1-writes)/running
	}
	return max(float64(load.Hold+load.Think)/running, held)
}

// leastRound is Family.Least for a barrier. A round takes as long as its longest step, or as
// long as all its steps shared among the cores, whichever is more.
func leastRound(load Load, cores int) float64 {
	parties, step := float64(load.Goroutines), float64(load.Hold+load.Think)
	var extra, slowSteps, slowRounds float64
	if load.Slow > 0 {
		extra, slowSteps, slowRounds = float64(load.Slow-load.Think), 1, 1
	}
	if load.SlowOneIn > 0 {
		odds := 1 / float64(load.SlowOneIn)
		slowSteps, slowRounds = parties*odds, 1-math.Pow(1-odds, parties)
	}
	return max(step+slowRounds*extra, (parties*step+slowSteps*extra)/float64(cores))
}

// leastItem is Family.Least for a bounded buffer, where each item costs the work of one producer
// and one consumer.
func leastItem(load Load, cores int) float64 {
	return 2 * float64(load.Hold+load.Think) / float64(min(cores, load.Goroutines))
}
