package main

import (
	"runtime"
	"time"

	"github.com/proberen/proberen/bench/internal/workload"
)

// sampleFor returns a sampler that runs one trial of about the given length. It records the
// throughput, the processor time, the evenness and some of the waits.
func sampleFor(length time.Duration) sampler {
	return func(c *contest, e *entrant, _ int) error {
		var trial *workload.Trial
		if c.family.Stride == nil {
			trial = workload.PrepareFor(e.subject, c.load, length, false)
		} else {
			// Goroutines that depend on each other cannot stop whenever the time is up.
			if err := c.calibrate(e, length); err != nil {
				return err
			}
			trial = c.family.Prepare(e.subject, c.load, e.ops, false)
		}
		r, err := e.runTrial(trial)
		e.waits.Merge(&r.Waits)
		return err
	}
}

// runTrial runs trial, and adds a round to e's figures for time, CPU, allocations and evenness.
func (e *entrant) runTrial(trial *workload.Trial) (workload.Result, error) {
	runtime.GC()
	mallocs, cpu := mallocsSoFar(), cpuSoFar()
	r, err := trial.Run()
	cpu, mallocs = cpuSoFar()-cpu, mallocsSoFar()-mallocs
	ops := float64(r.Ops)
	e.nanos = append(e.nanos, r.Nanos())
	e.cpuNanos = append(e.cpuNanos, float64(cpu)/ops)
	e.allocs = append(e.allocs, float64(mallocs)/ops)
	e.evenness = append(e.evenness, r.Evenness())
	return r, err
}

// calibrate sets e.ops to the number of operations that make a trial last for length. It does
// nothing if that is already known.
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

// opsToFill returns how many operations fit in length, if ops of them took the given time.
func opsToFill(length time.Duration, ops int, took time.Duration) int {
	return max(int(float64(ops)*float64(length)/float64(took)), 1)
}

func mallocsSoFar() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}

// cores returns how many goroutines can run at the same instant.
func cores() int { return min(runtime.GOMAXPROCS(0), runtime.NumCPU()) }
