//go:build !model

package workload

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestEverySubjectDoesTheWorkAskedOfIt(t *testing.T) {
	const ops = 120
	for _, family := range []Family{Mutex, Semaphore, Pool, RWLock, Barrier, CancellableBarrier, Turns, Buffer, CancellableBuffer, Keyed, Group, Fork, Once} {
		for _, subject := range family.Subjects {
			for _, g := range []int{2, 4} {
				load := Load{Goroutines: g, Permits: 2, Writes: 30, Objects: 3, Hold: Hold, Think: Think}
				if !subject.Takes(load) {
					continue
				}
				t.Run(fmt.Sprintf("%s/%s/%d", family.Name, subject.Name, g), func(t *testing.T) {
					r, err := family.Prepare(subject, load, ops, true).Run()
					require.NoError(t, err)
					calls, want := 0, ops
					for _, n := range r.Served {
						calls += n
					}
					if family.Stride != nil {
						want = ops / family.Stride(g) * g
					}
					assert.Equal(t, ops, r.Ops)
					assert.Equal(t, want, calls)
					assert.EqualValues(t, want, r.Waits.count)
				})
			}
		}
	}
}

func TestLostIncrementFailsTheTrial(t *testing.T) {
	leaky := Subject{New: func(Load) Op { return func(w *Worker) { w.Write(); *w.shared = 0 } }}
	_, err := Mutex.Prepare(leaky, Load{Goroutines: 1}, 10, false).Run()
	assert.ErrorContains(t, err, "exclusion failed")
}

func TestMixWritesAsOftenAsAsked(t *testing.T) {
	for _, percent := range []float64{0, 0.5, 1, 10, 50, 100} {
		trial := RWLock.Prepare(RWLock.Subjects[0], Load{Goroutines: 1, Writes: percent}, 100_000, false)
		_, err := trial.Run()
		require.NoError(t, err)
		assert.InDelta(t, 1000*percent, trial.workers[0].writes, 100*percent)
	}
}

func TestEvenness(t *testing.T) {
	assert.InDelta(t, 1, (&Result{Served: []int{5, 5, 5, 5}}).Evenness(), 1e-9)
	assert.InDelta(t, 0.25, (&Result{Served: []int{20, 0, 0, 0}}).Evenness(), 1e-9)
}

func TestQuantilesAreWithinOnePartInSixteen(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var halves [2]Histogram
	exact := make([]time.Duration, 1024)
	for i := range exact {
		exact[i] = time.Duration(random.Int64N(1 << random.IntN(40)))
		halves[i%2].Add(exact[i])
	}
	halves[0].Merge(&halves[1])
	slices.Sort(exact)
	for i, want := range exact {
		got := halves[0].Quantile(float64(i+1) / float64(len(exact)))
		require.GreaterOrEqual(t, got, want)
		require.LessOrEqual(t, got, want+want/16)
	}
	assert.Equal(t, slices.Max(exact), halves[0].Quantile(1))
}

func TestTrialOfSetLengthCountsWhatWasServed(t *testing.T) {
	load := Load{Goroutines: 4, Hold: Hold, Busy: 1}
	r, err := PrepareFor(Mutex.Subjects[0], load, time.Millisecond, false).Run()
	require.NoError(t, err)
	assert.Positive(t, r.Ops)
	assert.Equal(t, r.Served[0]+r.Served[1]+r.Served[2]+r.Served[3], r.Ops)
}

func TestDrawnLoadsFollowTheSeedAndStayInRange(t *testing.T) {
	loads := Draw(7, 1000)
	assert.Equal(t, loads[:20], Draw(7, 20))
	assert.NotEqual(t, loads[:20], Draw(8, 20))
	for _, l := range loads {
		require.True(t, 2 <= l.Goroutines && l.Goroutines <= 300, l)
		require.True(t, 20 <= l.Hold && l.Hold <= 10*time.Microsecond, l)
		require.True(t, l.Hold/5 <= l.Think && l.Think <= 20*(l.Hold+1), l)
		require.True(t, 0.5 <= l.Writes && l.Writes <= 50, l)
		require.True(t, 1 <= l.Permits && l.Permits <= 8, l)
	}
}

func TestLimitIsSetByTheCoresOrByTheHolds(t *testing.T) {
	load := Load{Goroutines: 10, Hold: 100, Think: 20, Permits: 4, Writes: 50}
	assert.InDelta(t, 120, Mutex.LeastNanos(load, 1), 1e-9)
	assert.InDelta(t, 100, Mutex.LeastNanos(load, 2), 1e-9)
	assert.InDelta(t, 60, Semaphore.LeastNanos(load, 2), 1e-9)
	assert.InDelta(t, 25, Semaphore.LeastNanos(load, 64), 1e-9)
	assert.InDelta(t, 75, RWLock.LeastNanos(load, 2), 1e-9)
	assert.InDelta(t, 55, RWLock.LeastNanos(load, 64), 1e-9, "only 10 goroutines can read at once")
}

func TestLimitOfABarrierIsSetByTheCoresOrByTheLongestStep(t *testing.T) {
	assert.InDelta(t, 100, Barrier.LeastNanos(Load{Goroutines: 2, Think: 100}, 64), 1e-9)
	assert.InDelta(t, 500, Barrier.LeastNanos(Load{Goroutines: 10, Think: 100}, 2), 1e-9)
	uneven := Load{Goroutines: 2, Think: 100, Slow: 900}
	assert.InDelta(t, 900, Barrier.LeastNanos(uneven, 2), 1e-9)
	assert.InDelta(t, 1000, Barrier.LeastNanos(uneven, 1), 1e-9)
	uneven.SlowOneIn = 2
	assert.InDelta(t, 700, Barrier.LeastNanos(uneven, 2), 1e-9, "three rounds in four have a slow step")
}

func TestLimitOfABufferIsTwoStepsForEachItem(t *testing.T) {
	load := Load{Goroutines: 8, Permits: 16, Think: 100}
	assert.InDelta(t, 100, Buffer.LeastNanos(load, 2), 1e-9)
	assert.InDelta(t, 25, Buffer.LeastNanos(load, 64), 1e-9)
}

func TestScheduleFollowsTheSeedAndFillsTwoThirdsOfACore(t *testing.T) {
	const length = 5 * time.Second
	assert.Equal(t, schedule(1, length/100), schedule(1, length/100))
	assert.NotEqual(t, schedule(1, length/100), schedule(2, length/100))
	var work time.Duration
	for _, r := range schedule(1, length) {
		work += r.compute + locksPerRequest*2*r.hold
	}
	assert.InEpsilon(t, length.Seconds()*2/3, work.Seconds(), 0.1)
}
