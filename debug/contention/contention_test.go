//go:build !model

package contention_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/proberen/proberen/barrier"
	"github.com/proberen/proberen/debug/contention"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// stopwatch adds up the time that goroutines really waited, to compare the profile with.
type stopwatch struct{ waited atomic.Int64 }

// hold waits for the lock, and then holds it for the given time.
func (w *stopwatch) hold(ctx context.Context, s section, hold time.Duration) {
	began := time.Now()
	stop := func() { w.waited.Add(int64(time.Since(began))) }
	if s(ctx, func() { stop(); time.Sleep(hold) }) != nil {
		stop()
	}
}

func slowHolder(w *stopwatch, s section) { w.hold(context.Background(), s, 10*time.Millisecond) }

func quickHolder(ctx context.Context, w *stopwatch, s section) { w.hold(ctx, s, 20*time.Microsecond) }

// slowAmongQuick has six quick holders queue behind a slow one, so that it is mostly
// quick holders that wake the waiters. Each of them is cancelled after patience.
func slowAmongQuick(w *stopwatch, slow, quick section, rounds int, patience time.Duration) {
	for range rounds {
		locktest.Together(7, func(id int) {
			if id == 0 {
				slowHolder(w, slow)
				return
			}
			time.Sleep(time.Duration(id) * time.Microsecond)
			ctx, cancel := context.WithTimeout(context.Background(), patience)
			defer cancel()
			quickHolder(ctx, w, quick)
		})
	}
}

// patiences are the timeouts with which the quick holders either outwait the slow one or not.
var patiences = map[string]time.Duration{"served": time.Hour, "cancelled": 5 * time.Millisecond}

func TestTheSlowHolderGetsTheBlame(t *testing.T) {
	for family, f := range families {
		for name, patience := range patiences {
			t.Run(family+"/"+name, func(t *testing.T) {
				var w stopwatch
				slow, quick := f.fresh()
				before := contention.WaitTime()
				delay := profile(t, 1, func(*testing.T) { slowAmongQuick(&w, slow, quick, 5, patience) }).top("delay")
				assert.InEpsilon(t, w.waited.Load(), delay.total(), 0.01, "%s", delay)
				assert.InEpsilon(t, w.waited.Load(), int64(contention.WaitTime()-before), 0.01)
				assert.Greater(t, delay.under("slowHolder"), 0.95*delay.total(), "%s", delay)
			})
		}
	}
}

func TestReadersThatPassThroughGetNoBlame(t *testing.T) {
	for name, c := range map[string]struct {
		lock     rwMutex
		patience time.Duration
	}{
		"ReaderPriority/served": {new(rwlock.ReaderPriority), time.Hour},
		"PhaseFair/cancelled":   {new(rwlock.PhaseFair), 5 * time.Millisecond},
		"Sharded/cancelled":     {new(rwlock.Sharded), 5 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			var w stopwatch
			delay := profile(t, 1, func(t *testing.T) {
				locktest.Together(3, func(id int) {
					time.Sleep(time.Duration(id) * time.Microsecond)
					switch id {
					case 0:
						slowHolder(&w, reading(c.lock))
					case 1:
						ctx, cancel := context.WithTimeout(t.Context(), c.patience)
						defer cancel()
						quickHolder(ctx, &w, locking(c.lock))
					default:
						for range 200 {
							quickHolder(t.Context(), &w, reading(c.lock))
						}
					}
				})
			}).top("delay")
			assert.InEpsilon(t, w.waited.Load(), delay.total(), 0.01, "%s", delay)
			assert.Greater(t, delay.under("slowHolder"), 0.95*delay.total(), "%s", delay)
		})
	}
}

func TestAWaitWhoseHolderNeverReleasesGoesToTheWaiter(t *testing.T) {
	const locks = 20_000 // several for each bucket
	c := profile(t, 1, func(t *testing.T) {
		before := contention.WaitTime()
		for i := range locks {
			slow, quick := families["Counting"].fresh()
			_ = slow(t.Context(), func() {
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				defer cancel()
				quickHolder(ctx, new(stopwatch), quick)
				if i == 0 {
					assert.Equal(t, time.Second, contention.WaitTime()-before)
					require.NoError(t, contention.WriteProfile(io.Discard))
				}
			})
		}
	})
	delay := c.top("delay")
	assert.EqualValues(t, locks*time.Second, delay.total())
	assert.EqualValues(t, time.Second, delay.under("quickHolder"))
}

func TestMemoryIsBoundedByTheStacks(t *testing.T) {
	defer contention.SetFraction(contention.SetFraction(1))
	synctest.Test(t, func(t *testing.T) {
		locks := make([]monitor.Mutex, 50_000)
		next := atomic.Int32{}
		for i := range locks {
			locks[i].TryLock()
		}
		wait := func(ctx context.Context) error { return locks[next.Add(1)].LockContext(ctx) }
		for range 30_000 { // fills the buckets
			locktest.Start(t, wait).IsCancelled()
		}
		locktest.LeavesNoMemory(t, wait)
	})
}

func TestOtherWaitsAreNotContention(t *testing.T) {
	before := contention.WaitTime()
	profile(t, 1, func(t *testing.T) {
		var (
			ctx, group = t.Context(), new(barrier.WaitGroup)
			once       monitor.Once[int]
			flight     monitor.SingleFlight[int, int]
			tasks      = barrier.NewGroup(ctx, 1)
			m, cond    = monitor.New(false), monitor.NewCond(new(sync.Mutex))
			b, two, p  = barrier.New(2), barrier.NewTwoPhase(2), barrier.NewPhaser(2)
		)
		group.Add(1)
		for _, c := range []struct{ wait, end func() }{
			{group.Wait, group.Done},
			{func() { cond.L.Lock(); cond.Wait(); cond.L.Unlock() }, cond.Signal},
			{func() { _ = m.When(ctx, func(b *bool) bool { return *b }, func(*bool) {}) }, func() { m.Do(func(b *bool) { *b = true }) }},
			{wait: func() { _, _ = b.Wait(ctx) }},
			{wait: func() { _ = two.Wait(ctx) }},
			{wait: func() { _ = p.Await(ctx, p.Arrive()) }},
			{wait: func() {
				_, _ = once.Do(ctx, func(context.Context) (int, error) { time.Sleep(time.Hour); return 0, nil })
			}},
			{wait: func() {
				_, _, _ = flight.Do(ctx, 1, func(context.Context) (int, error) { time.Sleep(time.Hour); return 0, nil })
			}},
			{wait: func() {
				tasks.Go(func(context.Context) error { time.Sleep(time.Hour); return nil })
				_ = tasks.Wait()
			}},
		} {
			call := locktest.StartUncancellable(t, c.wait)
			time.Sleep(time.Second)
			if c.end == nil {
				c.end = c.wait
			}
			c.end()
			call.Succeeds()
		}
	})
	assert.Equal(t, before, contention.WaitTime())
}

// The user's code is profiled even when the library calls it from inside hook.Unprofiled.
func TestUnprofiledDoesNotHideTheUsersLocks(t *testing.T) {
	var w stopwatch
	slow, quick := families["monitor.Mutex"].fresh()
	inside := func(ctx context.Context, f func()) error {
		return hook.Unprofiled(func() error { return slow(ctx, f) })
	}
	delay := profile(t, 1, func(*testing.T) { slowAmongQuick(&w, inside, quick, 1, time.Hour) }).top("delay")
	assert.InEpsilon(t, w.waited.Load(), delay.under("slowHolder"), 0.01)
}

func TestSetFraction(t *testing.T) {
	assert.Equal(t, 0, contention.SetFraction(5))
	assert.Equal(t, 5, contention.SetFraction(-1))
	assert.Equal(t, 5, contention.SetFraction(0))
	slow, quick := families["monitor.Mutex"].fresh()
	delay := profile(t, 0, func(*testing.T) { slowAmongQuick(new(stopwatch), slow, quick, 1, time.Hour) }).top("delay")
	assert.Zero(t, delay.total())
}

// Under -race this also shows that the profile's own memory causes no report.
func TestLocksWorkWhileTheProfileIsSwitched(t *testing.T) {
	defer contention.SetFraction(0)
	for family, f := range families {
		t.Run(family, func(t *testing.T) {
			slow, quick := f.fresh()
			writers, most := 0, time.Duration(0)
			locktest.Storm(t, 6, func(ctx context.Context, w locktest.Worker) error {
				switch w.ID {
				case 0:
					contention.SetFraction(w.IntN(3))
					if w.IntN(100) == 0 {
						assert.NoError(t, contention.WriteProfile(io.Discard))
						now := contention.WaitTime()
						assert.GreaterOrEqual(t, now, most)
						most = now
					}
					fallthrough
				case 1, 2:
					return slow(ctx, w.Nap)
				}
				return quick(ctx, func() {
					if w.Nap(); !strings.HasSuffix(family, "write") {
						writers++
					}
				})
			})
			require.NoError(t, slow(t.Context(), func() {}))
		})
	}
}

type brokenWriter struct{}

var errBroken = errors.New("broken")

func (brokenWriter) Write([]byte) (int, error) { return 0, errBroken }

func TestWriteProfileReportsItsWritersError(t *testing.T) {
	assert.ErrorIs(t, contention.WriteProfile(brokenWriter{}), errBroken)
}

func TestOtherPackagesLinkNoProfileCode(t *testing.T) {
	const root = "../../"
	linked := run(t, "go", "list", "-deps", root+"monitor", root+"rwlock", root+"barrier", root+"ticket", root+"spin", root+"bakery", root+"peterson")
	assert.Contains(t, linked, "internal/hook")
	assert.NotRegexp(t, "(?m)^compress|^runtime/pprof|blame|contention", linked)
	assert.NotRegexp(t, "(?m)^net", run(t, "go", "list", "-deps", "."))
}
