// Package contention profiles who makes goroutines wait for this library's locks, which Go's
// mutex profile cannot see. It needs no build tag.
//
// It covers every lock and semaphore that parks, from when a waiter joins the queue until it
// has the lock or gives up. Waiting for a condition, a predicate, a barrier, a WaitGroup or a
// Once is not contention.
//
// As in Go's profile, the time goes to the stacks that released. Each is charged for what all
// the waiters waited since the release before it, so a slow holder among quick ones gets the
// blame. Of readers that overlap, only the last to leave counts as a release.
//
// While the profile is off, fast paths are untouched. While it is on, memory grows with the
// distinct stacks, and the locks that have waiters at that moment.
package contention

import (
	"compress/gzip"
	"io"
	"sync"
	"time"

	"github.com/proberen/proberen/internal/debug/blame"
)

var setting sync.Mutex

// SetFraction has one in n contended holds sampled, and returns the previous n. With 0, as at
// the start, the profile is off and keeps what it has. Below 0 it only asks.
func SetFraction(n int) (previous int) {
	setting.Lock()
	defer setting.Unlock()
	if previous = blame.Fraction(); n >= 0 {
		blame.SetFraction(n)
	}
	return previous
}

// WriteProfile writes what has been sampled since the program began, scaled up to estimate the
// whole. The format is pprof's, with symbols, and the values are contentions/count and
// delay/nanoseconds.
//
// A wait that was given up, and whose holder has yet to release, goes to the waiter's stack if
// nobody is waiting now. Otherwise it is left out until the release.
func WriteProfile(w io.Writer) error {
	blame.Settle()
	compressed := gzip.NewWriter(w)
	if _, err := compressed.Write(encode(blame.Samples(), blame.Fraction())); err != nil {
		return err
	}
	return compressed.Close()
}

// WaitTime returns the total delay of the profile. It never falls, so it suits a counter in a
// metrics exporter.
func WaitTime() time.Duration { return blame.Total() }
