package main

import (
	"fmt"
	"io"
	"runtime/pprof"
	"time"
)

// withWatchdog returns the result of run. If run has not returned within limit, a lock has
// probably lost a wake-up. withWatchdog then writes the stack of every goroutine to stacks
// and returns an error, and run is left where it is stuck.
func withWatchdog(limit time.Duration, stacks io.Writer, run func() error) error {
	result := make(chan error, 1)
	go func() { result <- run() }()
	select {
	case err := <-result:
		return err
	case <-time.After(limit):
	}
	const likeAPanic = 2 // the format in which the runtime prints goroutines when it crashes
	if err := pprof.Lookup("goroutine").WriteTo(stacks, likeAPanic); err != nil {
		return fmt.Errorf("no result after %v, and the goroutines could not be printed: %w", limit, err)
	}
	return fmt.Errorf("no result after %v: the goroutines are printed above (raise -timeout if the load is only slow)", limit)
}
