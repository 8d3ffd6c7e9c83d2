package main

import (
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/proberen/proberen/bench/internal/workload"
)

// An entrant is one lock in one contest. Each slice has a value for every round.
type entrant struct {
	subject workload.Subject
	peers   []*entrant
	ops     int // how many fill the time of a trial

	nanos, cpuNanos, allocs []float64 // per operation
	evenness                []float64
	waits                   workload.Histogram // of all rounds
}

// measure runs every entrant once a round, so that a noisy spell on the machine
// falls on a lock and its peer alike.
func measure(contests []*contest, o *options, progress io.Writer) error {
	bar := progressbar.NewOptions(len(contests)*o.rounds,
		progressbar.OptionSetWriter(progress),
		progressbar.OptionSetPredictTime(true),
		progressbar.OptionThrottle(time.Second),
		progressbar.OptionClearOnFinish())
	for round := range o.rounds {
		bar.Describe(fmt.Sprintf("round %d of %d", round+1, o.rounds))
		for _, c := range contests {
			for i := range c.entrants {
				// Nobody always goes first.
				e := c.entrants[(i+round)%len(c.entrants)]
				if err := c.sample(e, o.trial); err != nil {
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

// sample measures throughput in one trial, and waits in another.
func (c *contest) sample(e *entrant, length time.Duration) error {
	if err := c.calibrate(e, length); err != nil {
		return err
	}
	trial := c.family.Prepare(e.subject, c.load, e.ops, false)
	runtime.GC()
	mallocs, cpu := mallocsSoFar(), cpuSoFar()
	r, err := trial.Run()
	cpu, mallocs = cpuSoFar()-cpu, mallocsSoFar()-mallocs
	if err != nil {
		return err
	}
	ops := float64(r.Ops)
	e.nanos = append(e.nanos, float64(r.Elapsed)/ops)
	e.cpuNanos = append(e.cpuNanos, float64(cpu)/ops)
	e.allocs = append(e.allocs, float64(mallocs)/ops)
	e.evenness = append(e.evenness, r.Evenness())

	// Reading the clock slows the fastest locks several times over.
	const clockCost = 100 * time.Nanosecond
	timedOps := opsToFill(length, r.Ops, r.Elapsed+time.Duration(r.Ops)*clockCost)
	r, err = c.family.Prepare(e.subject, c.load, timedOps, true).Run()
	e.waits.Merge(&r.Waits)
	return err
}

// calibrate finds, the first time, how many operations make a trial last length.
func (c *contest) calibrate(e *entrant, length time.Duration) error {
	for ops := 1; e.ops == 0; ops *= 4 {
		r, err := c.family.Prepare(e.subject, c.load, ops, false).Run()
		if err != nil {
			return err
		}
		if r.Elapsed >= length/3 {
			e.ops = opsToFill(length, r.Ops, r.Elapsed)
		}
	}
	return nil
}

func opsToFill(length time.Duration, ops int, took time.Duration) int {
	return max(int(float64(ops)*float64(length)/float64(took)), 1)
}

func mallocsSoFar() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}
