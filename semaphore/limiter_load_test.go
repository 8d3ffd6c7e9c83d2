//go:build !model

package semaphore_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/semaphore"
)

// The tests here offer random traffic to a Limiter on synctest's clock, and judge what it serves.

const (
	serviceSize = 8
	meanHold    = 10 * time.Millisecond
	targetWait  = 5 * time.Millisecond
	deadline    = 100 * time.Millisecond // of each request, for its wait and its hold together
	warmUp      = 300 * time.Millisecond // long enough for an overload to be noticed
	runLength   = 3 * time.Second
)

var shedding = semaphore.Limits{Size: serviceSize, TargetWait: targetWait}

// A stream is requests that arrive at random, as a Poisson process.
type stream struct {
	load       float64 // the weight × time that it asks for, as a multiple of what serviceSize can serve
	key, keys  int     // each request has a random one of so many keys (0: 1), which start at key
	priority   int
	weight     int64         // 0: 1
	hold       time.Duration // the mean; 0: meanHold
	from, till time.Duration // when it starts and ends; till 0: runLength
	patient    bool          // its requests have no deadline
}

// A visit is what became of one request.
type visit struct {
	key                 int
	weight              int64
	arrived, wait, held time.Duration
	err                 error
}

type visits []visit

// offer runs the streams side by side, and returns the visits of each. It must run in a bubble.
func offer(t *testing.T, l *semaphore.Limiter[int], streams ...stream) []visits {
	t.Helper()
	var (
		all   sync.WaitGroup
		mu    sync.Mutex
		began = time.Now()
		seen  = make([]visits, len(streams))
	)
	for i, s := range streams {
		all.Go(func() {
			s.run(rand.New(rand.NewPCG(1965, uint64(i))), func(r semaphore.Request[int], hold time.Duration) {
				all.Go(func() {
					v := s.visit(l, r, hold, began)
					mu.Lock()
					defer mu.Unlock()
					seen[i] = append(seen[i], v)
				})
			})
		})
	}
	all.Wait()
	checkCounts(t, l, slices.Concat(seen...))
	return seen
}

// run calls arrive at the time of each request. Holds are spread evenly from half the mean to 1.5 times it.
func (s stream) run(random *rand.Rand, arrive func(semaphore.Request[int], time.Duration)) {
	hold, weight, till := float64(orElse(s.hold, meanHold)), max(s.weight, 1), orElse(s.till, runLength)
	meanGap := hold * float64(weight) / (s.load * serviceSize)
	time.Sleep(s.from)
	for end := time.Now().Add(till - s.from); time.Now().Before(end); time.Sleep(time.Duration(random.ExpFloat64() * meanGap)) {
		r := semaphore.Request[int]{Key: s.key + random.IntN(max(s.keys, 1)), Priority: s.priority, Weight: weight}
		arrive(r, time.Duration(hold*(0.5+random.Float64())))
	}
}

func orElse(d, fallback time.Duration) time.Duration {
	if d == 0 {
		return fallback
	}
	return d
}

func (s stream) visit(l *semaphore.Limiter[int], r semaphore.Request[int], hold time.Duration, began time.Time) visit {
	ctx := context.Background()
	if !s.patient {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, deadline)
		defer cancel()
	}
	v := visit{key: r.Key, weight: r.Weight, arrived: time.Since(began)}
	v.err = l.Do(ctx, r, func() error {
		time.Sleep(hold)
		v.held = hold
		return nil
	})
	v.wait = time.Since(began) - v.arrived - v.held
	return v
}

// checkCounts requires that the limiter is idle, and has counted exactly the given visits.
func checkCounts(t *testing.T, l *semaphore.Limiter[int], all visits) {
	t.Helper()
	got := l.Stats()
	want := semaphore.LimiterStats{Stats: semaphore.Stats{Size: got.Size}}
	for _, v := range all {
		switch want.WaitTime += v.wait; {
		case v.err == nil:
			want.Admitted++
		case errors.Is(v.err, context.DeadlineExceeded):
			want.Cancelled++
		default:
			want.Rejected++
		}
	}
	assert.Equal(t, want, got)
}

func (vs visits) where(keep func(visit) bool) visits {
	return slices.DeleteFunc(slices.Clone(vs), func(v visit) bool { return !keep(v) })
}

func (vs visits) between(from, till time.Duration) visits {
	return vs.where(func(v visit) bool { return from <= v.arrived && v.arrived < till })
}

func (vs visits) failed() visits { return vs.where(func(v visit) bool { return v.err != nil }) }

// served returns the weight × time of the admitted visits that arrived in a period, as a multiple
// of what serviceSize can serve in it.
func (vs visits) served(from, till time.Duration) float64 {
	var work float64
	for _, v := range vs.between(from, till) {
		work += float64(v.weight) * float64(v.held)
	}
	return work / float64(serviceSize*(till-from))
}

// goodput is served after the warm-up, for the visits that ended before their deadlines.
func (vs visits) goodput() float64 {
	return vs.where(func(v visit) bool { return v.wait+v.held <= deadline }).served(warmUp, runLength)
}

// wait returns a quantile of the waits of the visits that were admitted after the warm-up.
func (vs visits) wait(quantile float64) time.Duration {
	var waits []time.Duration
	for _, v := range vs.between(warmUp, runLength) {
		if v.err == nil {
			waits = append(waits, v.wait)
		}
	}
	slices.Sort(waits)
	return waits[int(quantile*float64(len(waits)-1))]
}

func inBubble(t *testing.T, name string, test func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

func TestLimiterUnderOverload(t *testing.T) {
	for _, keys := range []int{1, 4, 20, 100, 1_000_000} {
		for _, load := range []float64{1.5, 3, 8} {
			if testing.Short() && load > 2 {
				continue
			}
			inBubble(t, fmt.Sprintf("keys=%d/load=%v", keys, load), func(t *testing.T) {
				l := semaphore.NewLimiter[int](shedding)
				all := offer(t, l, stream{load: load, keys: keys})[0]
				t.Logf("goodput %.3f, waits: median %v, 90%% %v", all.goodput(), all.wait(0.5), all.wait(0.9))
				assert.Greater(t, all.goodput(), 0.95)
				assert.Less(t, all.wait(0.5), 3*targetWait)
				assert.Zero(t, l.TableLen())
			})
		}
	}
}

// This is the failure that TargetWait is there to prevent. It shows that the load above is one
// under which a plain queue collapses.
func TestLimiterWithoutTargetWaitCollapses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		all := offer(t, semaphore.NewLimiter[int](semaphore.Limits{Size: serviceSize}), stream{load: 1.5})[0]
		assert.Less(t, all.goodput(), 0.3)
	})
}

func TestLimiterRecoversAfterOverload(t *testing.T) {
	const calm, burstAt = time.Second, 2 * time.Second
	for _, keys := range []int{1, 1000} {
		inBubble(t, fmt.Sprint("keys=", keys), func(t *testing.T) {
			seen := offer(t, semaphore.NewLimiter[int](shedding),
				stream{load: 4, keys: keys, till: calm},
				stream{load: 0.6, keys: keys, from: calm},
				stream{load: 10, keys: keys, from: burstAt, till: burstAt + targetWait/2})
			assert.NotEmpty(t, seen[0].failed())
			assert.Empty(t, seen[1].between(calm+20*targetWait, runLength).failed())
			assert.Empty(t, seen[2].failed())
			assert.Greater(t, seen[2].wait(1), 2*targetWait, "the burst was too small to test anything")
		})
	}
}

func TestLimiterLetsBurstsThrough(t *testing.T) {
	// Each burst takes about 14 targets to drain, and the next follows soon after.
	var bursts []stream
	for at := warmUp; at < 2*time.Second; at += 24 * targetWait {
		bursts = append(bursts, stream{load: 14, from: at, till: at + targetWait, patient: true})
	}
	synctest.Test(t, func(t *testing.T) {
		all := slices.Concat(offer(t, semaphore.NewLimiter[int](shedding), bursts...)...)
		assert.Empty(t, all.failed())
		assert.Greater(t, all.wait(1), 12*targetWait)
	})
}

func TestLimiterShedsOnlyTheFlood(t *testing.T) {
	for name, neighbour := range map[string]stream{
		"quiet_keys":           {load: 0.4, key: 1, keys: 5},
		"many_quiet_keys":      {load: 0.4, key: 1, keys: 1000},
		"a_burst_of_one_key":   {load: 5, key: 1, from: time.Second, till: time.Second + targetWait},
		"same_key_but_urgent":  {load: 0.4, priority: 1},
		"other_key_and_urgent": {load: 0.6, key: 1, priority: 1},
	} {
		inBubble(t, name, func(t *testing.T) {
			seen := offer(t, semaphore.NewLimiter[int](shedding), stream{load: 4}, neighbour)
			assert.Empty(t, seen[1].failed())
			assert.Less(t, seen[0].wait(0.5), 2*targetWait)
			assert.Greater(t, slices.Concat(seen...).goodput(), 0.97)
		})
	}
}

// The busy keys outnumber the permits, so each of them is idle most of the time, as a quiet key is.
func TestLimiterSparesQuietKeysInACrowd(t *testing.T) {
	const length, longHold = 2 * runLength, 100 * meanHold
	for name, c := range map[string]struct {
		crowd  stream
		warmUp time.Duration
	}{
		"60_keys":    {stream{load: 3, keys: 60, till: length}, warmUp},
		"100_keys":   {stream{load: 3, keys: 100, till: length}, 2 * warmUp},
		"long_holds": {stream{load: 3, keys: 20, hold: longHold, till: 50 * length, patient: true}, 100 * warmUp},
	} {
		inBubble(t, name, func(t *testing.T) {
			// Each of these keys sends a tenth as many requests as a busy key has admitted.
			load := 0.5 / float64(c.crowd.keys) * float64(meanHold) / float64(orElse(c.crowd.hold, meanHold))
			quiet := stream{load: load, key: -5, keys: 5, from: c.warmUp, till: c.crowd.till, patient: true}
			seen := offer(t, semaphore.NewLimiter[int](shedding), c.crowd, quiet)
			assert.Greater(t, len(seen[0].failed()), len(seen[0])/2)
			assert.Greater(t, len(seen[1]), 15)
			assert.Empty(t, seen[1].failed())
		})
	}
}

// Key 1 floods only at first. Key 0 goes on flooding, so the overload never ends.
func TestLimiterLetsBurstsThroughOnceAKeyHasStoppedFlooding(t *testing.T) {
	streams := []stream{{load: 3}, {load: 3, key: 1, till: warmUp}}
	for at := warmUp + 30*targetWait; at < runLength; at += 30 * targetWait {
		streams = append(streams, stream{load: 4, key: 1, from: at, till: at + targetWait, patient: true})
	}
	synctest.Test(t, func(t *testing.T) {
		seen := offer(t, semaphore.NewLimiter[int](shedding), streams...)
		bursts := slices.Concat(seen[2:]...)
		assert.NotEmpty(t, seen[1].failed())
		assert.Empty(t, bursts.failed())
		assert.Greater(t, bursts.wait(1), 5*targetWait, "the bursts were too small to test anything")
	})
}

// Here most requests are the only one of their key, and yet nine in ten must wait for about the target.
func TestLimiterKeepsWaitsShortWithManyBusyKeys(t *testing.T) {
	for _, keys := range []int{12, 20} {
		inBubble(t, fmt.Sprint("keys=", keys), func(t *testing.T) {
			all := offer(t, semaphore.NewLimiter[int](shedding), stream{load: 4, keys: keys})[0]
			assert.Less(t, all.wait(0.9), targetWait*3/2)
		})
	}
}

// With holds this long, even a quiet key waits for more than 20 targets.
func TestLimiterNeverShedsAKeyWithinItsShare(t *testing.T) {
	const hold, length = time.Second, 200 * time.Second
	synctest.Test(t, func(t *testing.T) {
		seen := offer(t, semaphore.NewLimiter[int](shedding),
			stream{load: 4, hold: hold, till: length, patient: true},
			stream{load: 0.04, key: 1, hold: hold, till: length, patient: true})
		assert.NotEmpty(t, seen[0].failed())
		assert.Empty(t, seen[1].failed())
		assert.NotEmpty(t, seen[1].where(func(v visit) bool { return v.wait > 20*targetWait }))
	})
}

func TestLimiterDividesTimeByShares(t *testing.T) {
	for name, limits := range map[string]semaphore.Limits{"shedding": shedding, "bounded_queue": {Size: serviceSize, MaxWaiters: 30}} {
		inBubble(t, name, func(t *testing.T) {
			l := semaphore.NewLimiter[int](limits)
			l.SetKeyLimits(1, semaphore.KeyLimits{Share: 2})
			l.SetKeyLimits(2, semaphore.KeyLimits{Share: 5})
			seen := offer(t, l,
				stream{load: 2, key: 0, hold: 4 * meanHold, patient: true},
				stream{load: 1, key: 1, hold: meanHold / 4, patient: true},
				stream{load: 2, key: 2, patient: true})
			for key, share := range []float64{1, 2, 5} {
				assert.InEpsilon(t, share/8, seen[key].served(warmUp, runLength), 0.1, "key %d", key)
			}
		})
	}
}

func TestLimiterMixesWeightsAndPriorities(t *testing.T) {
	for _, keys := range []int{1, 3} {
		inBubble(t, fmt.Sprint("keys=", keys), func(t *testing.T) {
			seen := offer(t, semaphore.NewLimiter[int](shedding),
				stream{load: 0.1, keys: keys, priority: 1, weight: 2},
				stream{load: 1.5, keys: keys},
				stream{load: 1.5, keys: keys, weight: 4},
				stream{load: 0.5, keys: keys, priority: -1})
			urgent, light, heavy, background := seen[0], seen[1], seen[2], seen[3]
			t.Logf("goodput: urgent %.2f, light %.2f, heavy %.2f, background %.2f", urgent.goodput(), light.goodput(), heavy.goodput(), background.goodput())
			assert.Empty(t, urgent.failed())
			assert.Greater(t, heavy.goodput(), 0.25, "heavy requests starve")
			assert.Greater(t, light.goodput(), 0.25, "light requests starve")
			assert.Less(t, background.goodput(), 0.1)
			assert.Greater(t, slices.Concat(seen...).goodput(), 0.8, "too much room is kept for heavy requests")
		})
	}
}

func TestLimiterFollowsLimitsThatChangeUnderLoad(t *testing.T) {
	const period = 750 * time.Millisecond
	phases := []struct {
		limits  semaphore.Limits
		serves  float64
		longest time.Duration // of any wait that starts and ends in the phase
		refusal error
	}{
		{shedding, 1, 4 * targetWait, semaphore.ErrOverloaded},
		{semaphore.Limits{Size: serviceSize / 2, MaxWait: 3 * targetWait}, 0.5, 3 * targetWait, semaphore.ErrOverloaded},
		{semaphore.Limits{Size: 2 * serviceSize, MaxWaiters: 4}, 2, 4 * targetWait, semaphore.ErrQueueFull},
		{semaphore.Limits{Size: serviceSize, PerKey: 1, TargetWait: targetWait}, 0.25, 4 * targetWait, semaphore.ErrOverloaded},
	}
	synctest.Test(t, func(t *testing.T) {
		l := semaphore.NewLimiter[int](phases[0].limits)
		go func() {
			for _, next := range phases[1:] {
				time.Sleep(period)
				l.SetLimits(next.limits)
			}
		}()
		all := offer(t, l, stream{load: 4, keys: 2, patient: true})[0]
		for i, phase := range phases {
			start := time.Duration(i) * period
			from, till := start+period/4, start+period-30*targetWait
			assert.InEpsilon(t, phase.serves, all.served(from, till), 0.06, "phase %d", i)
			assert.Empty(t, all.between(from, till).where(func(v visit) bool {
				return v.wait > phase.longest || v.err != nil && !errors.Is(v.err, phase.refusal)
			}), "phase %d", i)
		}
	})
}

// 36 batch callers and one interactive caller share the permits. The interactive one gets the next
// permit that is released, and the batch callers use all the rest.
func TestLimiterServesInteractiveBeforeBatch(t *testing.T) {
	const hold = 50 * time.Millisecond
	synctest.Test(t, func(t *testing.T) {
		l := semaphore.NewLimiter[string](semaphore.Limits{Size: serviceSize})
		work := func() error { time.Sleep(hold); return nil }
		var batch sync.WaitGroup
		for range 36 {
			batch.Go(func() {
				for l.Do(t.Context(), semaphore.Request[string]{}, work) == nil {
					continue
				}
			})
			time.Sleep(hold / serviceSize) // this spreads the releases evenly
		}
		for range 50 {
			time.Sleep(7 * time.Millisecond)
			began := time.Now()
			assert.NoError(t, l.Do(t.Context(), semaphore.Request[string]{Priority: 1}, work))
			assert.LessOrEqual(t, time.Since(began)-hold, hold/serviceSize)
			synctest.Wait()
			assert.EqualValues(t, serviceSize, l.Stats().Held)
		}
		l.Close()
		batch.Wait()
	})
}
