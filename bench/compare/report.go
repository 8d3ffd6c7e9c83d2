package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"golang.org/x/perf/benchmath"
)

// A table aligns rows whose cells are separated by tabs.
type table struct{ rows []string }

func (t *table) add(cells ...string) { t.rows = append(t.rows, "  "+strings.Join(cells, "\t")+"\n") }

func (t *table) String() string {
	var out strings.Builder
	aligned := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	_, _ = io.WriteString(aligned, strings.Join(t.rows, "")) // a Builder cannot fail
	_ = aligned.Flush()
	return out.String()
}

// ratios returns theirs divided by ours, round by round. Pairing the rounds cancels out noise
// that affected both.
func ratios(ours, theirs []float64) []float64 {
	ratios := make([]float64, len(ours))
	for round := range ours {
		// A coarse clock can read 0.
		ratios[round] = max(theirs[round], 1e-3) / max(ours[round], 1e-3)
	}
	return ratios
}

// speedUp formats the median of the ratios, with its 95% confidence interval.
func speedUp(ours, theirs []float64) string {
	s := summarize(ratios(ours, theirs))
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

func geometricMean(values []float64) float64 {
	var sum float64
	for _, v := range values {
		sum += math.Log(v)
	}
	return math.Exp(sum / float64(len(values)))
}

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

// significant formats x with about three significant digits.
func significant(x float64) string {
	switch {
	case 0 < x && x < 0.1:
		return fmt.Sprintf("%.4f", x)
	case x < 10:
		return fmt.Sprintf("%.2f", x)
	case x < 100:
		return fmt.Sprintf("%.1f", x)
	default:
		return fmt.Sprintf("%.0f", x)
	}
}
