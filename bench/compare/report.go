package main

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/perf/benchmath"
)

const legend = `
speed-up  the peer's time over this lock's: the median of the rounds [95% interval]
p50…max   how long an operation waited, reading the clock included, over all rounds
even      1 if all goroutines were served equally, k/g if only k of g were served
cpu/op    processor time, on all cores together
`

func report(contests []*contest, o *options) string {
	var out strings.Builder
	fmt.Fprintf(&out, "%s %s/%s, GOMAXPROCS=%d, %d rounds of %v\n",
		runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0), o.rounds, o.trial)
	const row = "  %-20s %8s %8s %8s %8s %8s %5s %8s %6s  %s"
	line := func(cells ...any) { out.WriteString(strings.TrimRight(fmt.Sprintf(row, cells...), " ") + "\n") }
	for _, c := range contests {
		fmt.Fprintf(&out, "\n%s\n", c.title())
		line("", "time/op", "p50", "p99", "p99.9", "max", "even", "cpu/op", "allocs", "speed-up")
		for _, e := range c.entrants {
			wait := func(q float64) string { return duration(float64(e.waits.Quantile(q))) }
			line(e.subject.Name, duration(median(e.nanos)), wait(0.5), wait(0.99), wait(0.999), wait(1),
				fmt.Sprintf("%.2f", median(e.evenness)), duration(median(e.cpuNanos)),
				fmt.Sprintf("%.2f", median(e.allocs)), e.speedUps())
		}
	}
	return out.String() + legend
}

func (e *entrant) speedUps() string {
	var parts []string
	for _, peer := range e.peers {
		parts = append(parts, speedUp(e.nanos, peer.nanos)+" "+peer.subject.Name)
	}
	return strings.Join(parts, ", ")
}

// speedUp pairs the times round by round, which cancels noise that hit both.
func speedUp(ours, theirs []float64) string {
	ratios := make([]float64, len(ours))
	for round := range ours {
		ratios[round] = theirs[round] / ours[round]
	}
	s := summarize(ratios)
	if math.IsInf(s.Lo, 0) || math.IsInf(s.Hi, 0) {
		return significant(s.Center) + "× [too few rounds]"
	}
	return fmt.Sprintf("%s× [%s, %s]", significant(s.Center), significant(s.Lo), significant(s.Hi))
}

func summarize(values []float64) benchmath.Summary {
	sample := benchmath.NewSample(slices.Clone(values), &benchmath.DefaultThresholds)
	return benchmath.AssumeNothing.Summary(sample, 0.95)
}

func median(values []float64) float64 { return summarize(values).Center }

func duration(nanos float64) string {
	for _, unit := range []struct {
		size time.Duration
		name string
	}{{time.Second, "s"}, {time.Millisecond, "ms"}, {time.Microsecond, "µs"}} {
		if nanos >= float64(unit.size) {
			return significant(nanos/float64(unit.size)) + unit.name
		}
	}
	return significant(nanos) + "ns"
}

// significant keeps three digits.
func significant(x float64) string {
	switch {
	case x < 10:
		return fmt.Sprintf("%.2f", x)
	case x < 100:
		return fmt.Sprintf("%.1f", x)
	default:
		return fmt.Sprintf("%.0f", x)
	}
}
