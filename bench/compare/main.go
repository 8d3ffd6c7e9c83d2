// Compare measures the library's locks against sync, x/sync and xsync.
//
//	go -C bench/compare run .
//
// With no flags it runs the standard suite. Given a load, it puts every lock of the
// chosen workloads through that load:
//
//	go -C bench/compare run . -workloads mutex -g 4,64 -hold 500ns -think 2us
//
// Run it with -h for the rest of the flags.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
)

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

// run returns the exit status: 2 for a bad flag, 1 for any other failure.
func run(args []string, stdout, stderr io.Writer) int {
	fail := func(status int, err error) int {
		_, _ = fmt.Fprintln(stderr, "compare:", err)
		return status
	}
	opts, err := parseOptions(args, stderr)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		return fail(2, err)
	}
	contests, err := plan(opts)
	if err != nil {
		return fail(2, err)
	}
	if err := compare(contests, opts, stdout, stderr); err != nil {
		return fail(1, err)
	}
	return 0
}

func compare(contests []*contest, opts *options, stdout, stderr io.Writer) error {
	if opts.charts != "" {
		// A directory that cannot be made should not cost the user a whole run.
		if err := os.MkdirAll(opts.charts, 0o750); err != nil {
			return fmt.Errorf("-charts: %w", err)
		}
	}
	if err := measure(contests, opts, stderr); err != nil {
		return err
	}
	if _, err := io.WriteString(stdout, report(contests, opts)); err != nil {
		return err
	}
	if opts.charts == "" {
		return nil
	}
	return drawCharts(contests, opts.charts)
}
