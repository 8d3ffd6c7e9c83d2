package locktest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/sys/race"
)

// Exactly requires that got is want itself, not an error that wraps it.
func Exactly(t *testing.T, want, got error) {
	t.Helper()
	if got != want { //nolint:errorlint // a wrapped error must not match
		t.Fatalf("got error %v, want exactly %v", got, want)
	}
}

// Ended returns a context that has been cancelled, with a cause that no call should
// return in place of its Err.
func Ended() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	cancel(errors.New("the cause"))
	return ctx
}

// Panics requires that f panics with a message that matches pattern.
func Panics(t *testing.T, pattern string, f func()) {
	t.Helper()
	defer func() {
		t.Helper()
		value := recover()
		require.NotNil(t, value, "want a panic that matches %q", pattern)
		require.Regexp(t, pattern, value)
	}()
	f()
}

// Reports calls f, and reports whether it panicked with a message of the given package. Any
// other panic is passed on.
func Reports(pkg string, f func()) (panicked bool) {
	defer func() {
		if value := recover(); value != nil {
			if message, _ := value.(string); !strings.HasPrefix(message, pkg+": ") {
				panic(value)
			}
			panicked = true
		}
	}()
	f()
	return false
}

// AtEachProcs runs test at GOMAXPROCS 1, 2 and 16.
func AtEachProcs(t *testing.T, test func(*testing.T)) {
	t.Helper()
	for _, procs := range []int{1, 2, 16} {
		t.Run(fmt.Sprint("procs=", procs), func(t *testing.T) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(procs))
			test(t)
		})
	}
}

// Together runs f on n goroutines, and waits for them.
func Together(n int, f func(id int)) {
	var all sync.WaitGroup
	for id := range n {
		all.Go(func() { f(id) })
	}
	all.Wait()
}

// Scale returns n, or a tenth of it with -short.
func Scale(n int) int {
	if testing.Short() {
		return n / 10
	}
	return n
}

// StartsProcess skips t with -short, which is how the tests run under an emulator. A process
// that forks under qemu 7.2 can hang on one of qemu's own locks.
func StartsProcess(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("starts a process, which can hang an emulator")
	}
}

// Many returns how many goroutines a test of a long queue should park. It is lower with -short,
// and under the race detector, where each goroutine costs far more.
func Many() int {
	if race.Enabled || testing.Short() {
		return 2_000
	}
	return 100_000
}

// InAndOutOfBubbles calls contend three times: in a synctest bubble, outside any bubble, and in
// a second bubble. contend must sleep for nap, which is an hour in a bubble and a millisecond
// outside.
func InAndOutOfBubbles(t *testing.T, contend func(nap time.Duration)) {
	t.Helper()
	inBubble := func(t *testing.T) {
		began := time.Now()
		contend(time.Hour)
		assert.GreaterOrEqual(t, time.Since(began), time.Hour)
	}
	synctest.Test(t, inBubble)
	contend(time.Millisecond)
	synctest.Test(t, inBubble)
}

// Worker is one goroutine's part in a [Storm].
type Worker struct {
	*rand.Rand

	ID int
}

// Nap sleeps for a random time of up to three microseconds on the bubble's clock.
func (w Worker) Nap() { time.Sleep(time.Duration(w.IntN(4)) * time.Microsecond) }

// Storm is a stress test of cancellation. Each of the goroutines calls attempt many times, with
// a context whose deadline is a few microseconds away, drawn from a fixed seed. It runs in a
// synctest bubble, so deadlines and releases often fall on the same instant, and then race on
// real threads. It fails unless at least 2% of the attempts time out and 2% succeed.
func Storm(t *testing.T, goroutines int, attempt func(context.Context, Worker) error) {
	t.Helper()
	rounds := Scale(1000)
	var served, timedOut atomic.Int64
	synctest.Test(t, func(t *testing.T) {
		Together(goroutines, func(id int) {
			w := Worker{Rand: rand.New(rand.NewPCG(1965, uint64(id))), ID: id}
			for range rounds {
				ctx, cancel := context.WithTimeout(t.Context(), time.Duration(1+w.IntN(goroutines))*time.Microsecond)
				switch err := attempt(ctx, w); {
				case err == nil:
					served.Add(1)
				case errors.Is(err, context.DeadlineExceeded):
					timedOut.Add(1)
				}
				cancel()
			}
		})
	})
	plenty := int64(goroutines * rounds / 50)
	assert.Greater(t, served.Load(), plenty, "too few attempts succeeded")
	assert.Greater(t, timedOut.Load(), plenty, "too few attempts timed out")
}
