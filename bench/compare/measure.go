package main

import (
	"fmt"
	"io"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/proberen/proberen/bench/internal/workload"
)

// An entrant is one lock in one contest. Each []float64 has a value for every round.
type entrant struct {
	subject workload.Subject
	peers   []*entrant
	ops     int // how many operations make a trial of the wanted length; see calibrate

	nanos, cpuNanos, allocs []float64 // per operation
	evenness                []float64
	tails                   []float64          // the 99.9th percentile of the wait
	figures                 [][]float64        // of a scenario, in the order of its Figures
	waits                   workload.Histogram // of all rounds
}

// measure runs every entrant once a round, so that a period of noise on the machine
// affects a lock and its peer alike.
func measure(part string, contests []*contest, o *options, progress io.Writer) error {
	bar := progressbar.NewOptions(len(contests)*o.rounds,
		progressbar.OptionSetWriter(progress),
		progressbar.OptionSetPredictTime(true),
		progressbar.OptionThrottle(time.Second),
		progressbar.OptionClearOnFinish())
	for round := range o.rounds {
		bar.Describe(fmt.Sprintf("%s, round %d of %d", part, round+1, o.rounds))
		for _, c := range contests {
			for i := range c.entrants {
				// Rotate the order, so that no entrant always goes first.
				e := c.entrants[(i+round)%len(c.entrants)]
				if err := withWatchdog(o.timeLimit(), progress, func() error { return c.sample(c, e, round) }); err != nil {
					return fmt.Errorf("%s, %s: %w", c.title(), e.subject.Name, err)
				}
			}
			if err := bar.Add(1); err != nil {
				return err
			}
		}
	}
	return nil
}
