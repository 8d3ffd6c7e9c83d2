package interleave

import (
	"fmt"
	"testing"

	"github.com/proberen/proberen/internal/debug/scheduler"
)

// Test runs f again and again, each time in a new synctest bubble and under another
// schedule. At the first run that fails it reports the schedule and calls t.FailNow.
//
// While it shrinks a failure it gives f a T that has no name and discards its log. Tests
// that run in parallel are left alone, and may call Test too. It must not be called inside
// a bubble.
func Test(t *testing.T, f func(t *testing.T), opts ...Option) {
	t.Helper()
	o := options{runs: 1000}
	for _, opt := range opts {
		if opt == nil {
			t.Fatal("interleave: nil Option")
		}
		opt(&o)
	}
	if o.runs < 1 {
		t.Fatalf("interleave: Runs(%d): want at least one run", o.runs)
	}
	if f == nil {
		t.Fatal("interleave: nil function")
	}
	scheduler.Test(t, f, o.runs)
}

// Option configures [Test].
type Option func(*options)

type options struct{ runs int }

// Runs sets how many schedules Test tries, which is 1,000 by default. Test fails if n < 1.
func Runs(n int) Option { return func(o *options) { o.runs = n } }

// Point is one more place at which Test may switch goroutines, say before a channel
// operation or an atomic one. A loop that polls needs one. Outside Test it does nothing.
func Point() { scheduler.Point() }

// Choose returns one of 0 to n-1, as part of the schedule, and is a [Point]. It is for
// injecting faults: let 0 stand for none, because shrinking tends to 0, and outside Test
// it returns 0. It panics if n < 1.
func Choose(n int) int {
	if n < 1 {
		panic(fmt.Sprintf("interleave: Choose(%d): want at least one choice", n))
	}
	return scheduler.Choose(n)
}
