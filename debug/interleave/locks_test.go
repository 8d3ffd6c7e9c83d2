//go:build (race || lockcheck) && !model

package interleave_test

import (
	"context"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/bakery"
	"github.com/proberen/proberen/barrier"
	"github.com/proberen/proberen/debug/interleave"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/peterson"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/semaphore"
	"github.com/proberen/proberen/spin"
	"github.com/proberen/proberen/ticket"
)

type indexedLock interface {
	LockContext(ctx context.Context, id int) error
	Unlock(id int)
}

type ordinaryLock interface {
	LockContext(ctx context.Context) error
	Unlock()
}

// anyID makes an ordinary lock an indexedLock, by ignoring the index.
type anyID struct{ lock ordinaryLock }

func (l anyID) LockContext(ctx context.Context, _ int) error { return l.lock.LockContext(ctx) }
func (l anyID) Unlock(int)                                   { l.lock.Unlock() }

// limiterLock makes a Limiter of size one an indexedLock. Each index is a key.
type limiterLock struct {
	limiter *semaphore.Limiter[int]
	permits [3]*semaphore.Permit
}

func newLimiterLock() indexedLock {
	// With MaxWait, a waiter also has a timer of its own.
	return &limiterLock{limiter: semaphore.NewLimiter[int](semaphore.Limits{Size: 1, MaxWait: time.Hour})}
}

func (l *limiterLock) LockContext(ctx context.Context, id int) (err error) {
	l.permits[id], err = l.limiter.Acquire(ctx, semaphore.Request[int]{Key: id})
	return err
}

func (l *limiterLock) Unlock(id int) { l.permits[id].Release() }

// forEachLock runs f as a subtest for each kind of lock. newLock makes one for three goroutines.
func forEachLock(t *testing.T, f func(t *testing.T, newLock func() indexedLock)) {
	for name, newLock := range map[string]func() indexedLock{
		"TAS":        func() indexedLock { return anyID{new(spin.TAS)} },
		"Spin":       func() indexedLock { return anyID{new(spin.Mutex)} },
		"Burns":      func() indexedLock { return spin.NewBurns(3) },
		"Tournament": func() indexedLock { return peterson.NewTournament(3) },
		"Bakery":     func() indexedLock { return bakery.New(3) },
		"Ticket":     func() indexedLock { return anyID{new(ticket.Mutex)} },
		"Mutex":      func() indexedLock { return anyID{new(monitor.Mutex)} },
		"PhaseFair":  func() indexedLock { return anyID{new(rwlock.PhaseFair)} },
		"Limiter":    newLimiterLock,
		"Sharded":    func() indexedLock { return anyID{new(rwlock.Sharded)} },
	} {
		t.Run(name, func(t *testing.T) { f(t, newLock) })
	}
}

func TestEveryLockRepeatsItself(t *testing.T) {
	forEachLock(t, func(t *testing.T, newLock func() indexedLock) {
		contend := func(h *history) {
			l := newLock()
			ctx, cancel := context.WithCancel(context.Background())
			use := func(ctx context.Context, id int) {
				if l.LockContext(ctx, id) == nil {
					h.add(fmt.Sprint(id))
					l.Unlock(id)
				}
			}
			together(
				func() { use(context.Background(), 0) },
				func() { use(context.Background(), 1) },
				func() { use(ctx, 2) },
				func() { interleave.Point(); cancel() })
		}
		all := histories(t, 150, contend)
		assert.Equal(t, all, histories(t, 150, contend))
		assert.Len(t, distinct(all), 3*2+2)
	})
}

// Under plain synctest a spinner would keep the clock from moving.
func TestTimePassesWhileALockIsAwaited(t *testing.T) {
	forEachLock(t, func(t *testing.T, newLock func() indexedLock) {
		interleave.Test(t, func(t *testing.T) {
			l, start := newLock(), time.Now()
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			assert.NoError(t, l.LockContext(ctx, 0))
			together(
				func() { time.Sleep(time.Minute); l.Unlock(0) },
				func() {
					assert.ErrorIs(t, l.LockContext(ctx, 1), context.DeadlineExceeded)
					assert.Equal(t, time.Second, time.Since(start))
				},
				func() {
					assert.NoError(t, l.LockContext(t.Context(), 2))
					assert.Equal(t, time.Minute, time.Since(start))
					l.Unlock(2)
				})
		}, interleave.Runs(30))
	})
}

func TestASpinnerThatCannotWinIsBlockedForGood(t *testing.T) {
	output := exploring(t, func(*testing.T) {
		var mu peterson.Mutex
		mu.Lock(0)
		together(func() { mu.Lock(1) })
	}).fails()
	assert.Regexp(t, `(?s)Blocked for good.*goroutine 2 +Lock +locks_test.go`, output)
}

func TestTheStepsSayWhatHappensInsideACall(t *testing.T) {
	output := exploring(t, func(t *testing.T) {
		var m monitor.Monitor[int]
		enter := func() { m.Do(func(*int) { time.Sleep(time.Second) }) }
		together(enter, enter)
		t.Fail()
	}).fails()
	assert.Regexp(t, `(?s)goroutine 2 +Do +locks_test.go.*goroutine 2 +releases in Do.*goroutine 3 +wakes in Do`, output)
}

// The compiler inlines these calls, and names the closures in them after the test's function.
func TestTheStepsShowTheUsersLines(t *testing.T) {
	output := exploring(t, func(t *testing.T) {
		s, mu := semaphore.NewWeighted(1), new(rwlock.Sharded)
		use := func() {
			_ = s.Acquire(t.Context(), 1)
			time.Sleep(time.Second)
			s.Release(1)
		}
		together(use, use)
		mu.Lock()
		together(func() { mu.RLock(); mu.RUnlock() }, func() { time.Sleep(time.Second); mu.Unlock() })
		t.Fail()
	}).fails()
	assert.Regexp(t, `(?s)wakes in Acquire.*wakes in RLock`, output)
	for _, line := range regexp.MustCompile(`goroutine \d.*`).FindAllString(output, -1) {
		assert.Contains(t, line, "locks_test.go")
	}
}

func TestTheStartOfEachOfOurGoroutinesIsAPlaceToSwitch(t *testing.T) {
	for name, start := range map[string]func(f func()) (wait func()){
		"WaitGroup": func(f func()) func() {
			var wg barrier.WaitGroup
			wg.Go(f)
			return wg.Wait
		},
		"Group": func(f func()) func() {
			g := barrier.NewGroup(context.Background(), 0)
			g.Go(func(context.Context) error { f(); return nil })
			return func() { _ = g.Wait() }
		},
	} {
		t.Run(name, func(t *testing.T) {
			all := histories(t, 100, func(h *history) {
				defer start(func() { h.add("g") })()
				h.steps("ab")
			})
			assert.Equal(t, []string{"abg", "agb", "gab"}, distinct(all))
		})
	}
}

func TestAGoroutineWithNoneOfTheUsersCodeIsShownWhereItWasStarted(t *testing.T) {
	output := exploring(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		var wg barrier.WaitGroup
		defer wg.Wait()
		wg.Go(cancel)
		before := ctx.Err()
		interleave.Point()
		assert.Equal(t, before, ctx.Err())
	}).fails()
	match := regexp.MustCompile(`goroutine 1 +Go +(locks_test.go:\d+)`).FindStringSubmatch(output)
	require.NotNil(t, match, output)
	assert.Regexp(t, "> goroutine 2 +starts +"+match[1], output)
}

func TestTheStartOfASingleFlightCallIsAStep(t *testing.T) {
	output := exploring(t, func(t *testing.T) {
		var flights monitor.SingleFlight[int, int]
		_, _, _ = flights.Do(t.Context(), 0, func(context.Context) (int, error) { return 0, nil })
		t.Fail()
	}).fails()
	assert.Regexp(t, "goroutine 2 +starts +locks_test.go", output)
}

func TestItSwitchesBeforeAFirstOperationAndAfterARelease(t *testing.T) {
	all := histories(t, 200, func(h *history) {
		var a, b monitor.Mutex
		together(
			func() { holding(&a, func() { h.add("a") }); h.add("A") },
			func() { holding(&b, func() { h.add("b") }) })
	})
	assert.Equal(t, []string{"aAb", "abA", "baA"}, distinct(all))
	all = histories(t, 200, func(h *history) {
		var mu monitor.Mutex
		together(
			func() { holding(&mu, func() { h.add("a") }); h.add("A") },
			func() { holding(&mu, func() { h.add("b") }) })
	})
	assert.Contains(t, all, "abA")
}

func TestGoroutinesThatAreWokenTogetherGoOnOneByOne(t *testing.T) {
	for name, f := range map[string]func(*history){
		"Readers": func(h *history) {
			var mu rwlock.PhaseFair
			read := func(s string) { holding(mu.RLocker(), func() { h.add(s) }) }
			mu.Lock()
			together(func() { read("a") }, func() { read("b") }, func() { read("c") }, func() { time.Sleep(time.Second); mu.Unlock() })
		},
		"Barrier": func(h *history) {
			b := barrier.New(3)
			meet := func(s string) { _, _ = b.Wait(context.Background()); h.add(s) }
			together(func() { meet("a") }, func() { meet("b") }, func() { meet("c") })
		},
	} {
		t.Run(name, func(t *testing.T) {
			all := histories(t, 200, f)
			assert.Equal(t, all, histories(t, 200, f))
			assert.Len(t, distinct(all), 6)
		})
	}
}

// TestSpeed measures, and asserts nothing. It is not a benchmark because Test needs a testing.T.
func TestSpeed(t *testing.T) {
	if !*speed {
		t.Skip("needs -speed")
	}
	const runs = 5000
	start := time.Now()
	interleave.Test(t, func(*testing.T) {
		var mu monitor.Mutex
		var wg sync.WaitGroup
		for _, holds := range []int{2, 2, 1} {
			wg.Go(func() {
				for range holds {
					mu.Lock()
					mu.Unlock()
				}
			})
		}
		wg.Wait()
	}, interleave.Runs(runs))
	t.Logf("%.0f schedules a second, with 3 goroutines and 10 operations", runs/time.Since(start).Seconds())
}

// TestStepCost measures how the cost of a step depends on the number of goroutines.
func TestStepCost(t *testing.T) {
	if !*speed {
		t.Skip("needs -speed")
	}
	const runs, steps = 3, 100_000
	for _, goroutines := range []int{10, 100, 1000, 10_000} {
		work := func() {
			for range steps / goroutines {
				interleave.Point()
			}
		}
		start := time.Now()
		interleave.Test(t, func(*testing.T) { together(slices.Repeat([]func(){work}, goroutines)...) }, interleave.Runs(runs))
		t.Logf("%v a step, with %d goroutines", time.Since(start)/(runs*steps), goroutines)
	}
}

var speed = flag.Bool("speed", false, "measure how many schedules run in a second")
