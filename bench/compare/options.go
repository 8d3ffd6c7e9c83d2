package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
)

type options struct {
	workloads, locks []string // empty means all
	rounds           int
	trial            time.Duration
	charts           string

	// custom says that one of the flags below was given.
	custom                      bool
	goroutines, permits, writes []int
	holds, thinks               []time.Duration
	queued                      bool
}

func parseOptions(args []string, help io.Writer) (*options, error) {
	o := &options{
		rounds: 9, trial: 100 * time.Millisecond,
		goroutines: []int{8}, permits: []int{4}, writes: []int{10},
		holds: []time.Duration{0}, thinks: []time.Duration{0},
	}
	flags := flag.NewFlagSet("compare", flag.ContinueOnError)
	flags.Func("workloads", "`names` of the workloads to run, from "+strings.Join(workloadNames(), ", "),
		list(&o.workloads, oneOf(workloadNames())))
	flags.Func("locks", "`names` of the locks to measure, such as monitor.Mutex; their peers come along",
		list(&o.locks, oneOf(lockNames())))
	flags.Func("rounds", "`number` of interleaved rounds; a 95% interval needs 6 (default 9)",
		single(&o.rounds, between(1, 1000, strconv.Atoi)))
	flags.Func("time", "`duration` of one lock's turn in a round (default 100ms)",
		single(&o.trial, between(time.Millisecond, time.Minute, time.ParseDuration)))
	flags.StringVar(&o.charts, "charts", "", "`directory` to draw SVG charts in")

	busy := between(0, time.Second, time.ParseDuration)
	flags.Func("g", "load: `counts` of goroutines (default 8)", list(&o.goroutines, between(1, 10_000, strconv.Atoi)))
	flags.Func("hold", "load: `durations` of work inside the lock (default 0)", list(&o.holds, busy))
	flags.Func("think", "load: `durations` of work outside the lock (default 0)", list(&o.thinks, busy))
	flags.Func("permits", "load: `sizes` of a semaphore, pool or buffer (default 4)", list(&o.permits, between(1, 1_000_000, strconv.Atoi)))
	flags.Func("writes", "load: `percentages` of writes at an rwlock (default 10)", list(&o.writes, between(0, 100, strconv.Atoi)))
	flags.BoolVar(&o.queued, "queued", false, "load: start with every goroutine waiting")

	flags.SetOutput(io.Discard) // the caller reports errors
	err := flags.Parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		_, _ = io.WriteString(help, usage)
		flags.SetOutput(help)
		flags.PrintDefaults()
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("%w (-h lists the flags)", err)
	case flags.NArg() > 0:
		return nil, fmt.Errorf("unexpected argument %q (-h lists the flags)", flags.Arg(0))
	}
	flags.Visit(func(f *flag.Flag) { o.custom = o.custom || strings.HasPrefix(f.Usage, "load:") })
	return o, nil
}

const usage = `Usage: compare [flags]

With no load flag, compare runs the standard suite. With any, it puts every lock of
the chosen workloads through each combination. Lists are separated by commas.

`

type parser[T any] func(string) (T, error)

func single[T any](into *T, parse parser[T]) func(string) error {
	return func(text string) (err error) {
		*into, err = parse(text)
		return err
	}
}

func list[T comparable](into *[]T, parse parser[T]) func(string) error {
	return func(text string) error {
		*into = nil
		for item := range strings.SplitSeq(text, ",") {
			value, err := parse(strings.TrimSpace(item))
			if err != nil {
				return err
			}
			if !slices.Contains(*into, value) {
				*into = append(*into, value)
			}
		}
		return nil
	}
}

func between[T int | time.Duration](least, most T, parse parser[T]) parser[T] {
	return func(text string) (T, error) {
		value, err := parse(text)
		if err != nil || value < least || value > most {
			return 0, fmt.Errorf("want a value from %v to %v, not %q", least, most, text)
		}
		return value, nil
	}
}

func oneOf(names []string) parser[string] {
	return func(text string) (string, error) {
		if !slices.Contains(names, text) {
			return "", fmt.Errorf("want one of %s, not %q", strings.Join(names, ", "), text)
		}
		return text, nil
	}
}
