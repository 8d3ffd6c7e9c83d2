package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/failsafe-go/failsafe-go/bulkhead"
	xsemaphore "golang.org/x/sync/semaphore"
	"gonum.org/v1/plot"

	"github.com/proberen/proberen/bench/internal/workload"
	"github.com/proberen/proberen/semaphore"
)

// The overload part offers requests at a set rate, whatever becomes of the earlier ones, as the
// clients of a service do. A request sleeps while it holds its permit, so the permits are the only
// capacity that there is. It sleeps on even if its deadline passes, and that work is wasted.
const (
	overloadPermits  = 16
	overloadKeys     = 4
	overloadHold     = 8 * time.Millisecond // the mean; holds are spread evenly from half of it to 1.5 times
	overloadTarget   = 4 * time.Millisecond
	overloadDeadline = 80 * time.Millisecond
	overloadLength   = 600 * time.Millisecond // the first half is a warm-up, in which the queue builds
)

// offeredLoads are multiples of the capacity.
var offeredLoads = []float64{0.5, 0.8, 1.5, 3, 8}

// The figures of a run, by their index in entrant.figures.
const (
	inTime = iota
	medianLatency
	tailLatency
	overloadFigures
)

// An admit calls work if it admits the request.
type admit func(ctx context.Context, key int, work func() error) error

var admitters = []struct {
	name, peer string
	new        func() admit
}{
	{xSemaphore.Name, "", func() admit {
		s := xsemaphore.NewWeighted(overloadPermits)
		return func(ctx context.Context, _ int, work func() error) error {
			if err := s.Acquire(ctx, 1); err != nil {
				return err
			}
			defer s.Release(1)
			return work()
		}
	}},
	// This is the bulkhead at its best for a steady overload. It would shed a short burst as well.
	{"failsafe-go/bulkhead", "", func() admit {
		b := bulkhead.New[struct{}](overloadPermits)
		return func(ctx context.Context, _ int, work func() error) error {
			if err := b.AcquirePermitWithMaxWait(ctx, overloadTarget); err != nil {
				return err
			}
			defer b.ReleasePermit()
			return work()
		}
	}},
	{"semaphore.Limiter", xSemaphore.Name, func() admit {
		l := semaphore.NewLimiter[int](semaphore.Limits{Size: overloadPermits, TargetWait: overloadTarget})
		return func(ctx context.Context, key int, work func() error) error {
			return l.Do(ctx, semaphore.Request[int]{Key: key}, work)
		}
	}},
	{"semaphore.Weighted", xSemaphore.Name, func() admit {
		s := semaphore.NewWeighted(overloadPermits)
		return func(ctx context.Context, _ int, work func() error) error { return s.Do(ctx, 1, work) }
	}},
}

func init() {
	register(part{
		name: "overload", about: "work done in time, and latency, when more is offered than can be served",
		events: overloadEvents, report: reportOverload, charts: drawOverload,
	})
}

func overloadEvents(o *options) (events []event) {
	family, fresh := workload.Family{Name: "overload"}, make(map[string]func() admit)
	for _, a := range admitters {
		family.Subjects, fresh[a.name] = append(family.Subjects, workload.Subject{Name: a.name, Peer: a.peer}), a.new
	}
	for _, load := range offeredLoads {
		events = append(events, event{
			name: strconv.FormatFloat(load, 'g', -1, 64), family: family, allPeers: true,
			sample: func(_ *contest, e *entrant, round int) error {
				random := rand.New(rand.NewPCG(o.seed, uint64(round))) // each entrant gets the same arrivals
				figures := offer(fresh[e.subject.Name](), load, cmp.Or(o.trial, overloadLength), random)
				if e.figures == nil {
					e.figures = make([][]float64, overloadFigures)
				}
				for i, figure := range figures {
					e.figures[i] = append(e.figures[i], figure)
				}
				return nil
			},
		})
	}
	return events
}

// offer sends requests at random times, and measures the second half of the run: the share of the
// capacity that went to requests that ended in time, and the latency of those that were admitted.
func offer(admit admit, load float64, length time.Duration, random *rand.Rand) (figures [overloadFigures]float64) {
	var (
		requests  sync.WaitGroup
		mu        sync.Mutex // protects useful and latencies
		useful    time.Duration
		latencies []float64
		began     = time.Now()
		meanGap   = float64(overloadHold) / (load * overloadPermits)
	)
	send := func(key int, hold time.Duration) {
		arrived := time.Since(began)
		ctx, cancel := context.WithTimeout(context.Background(), overloadDeadline)
		defer cancel()
		_ = admit(ctx, key, func() error {
			admitted := time.Since(began)
			time.Sleep(hold)
			ended := time.Since(began)
			mu.Lock()
			defer mu.Unlock()
			if measured := min(ended, length) - max(admitted, length/2); measured > 0 {
				if latencies = append(latencies, float64(ended-arrived)); ended-arrived <= overloadDeadline {
					useful += measured
				}
			}
			return nil
		})
	}
	for at := time.Duration(0); at < length; at += time.Duration(random.ExpFloat64() * meanGap) {
		time.Sleep(at - time.Since(began))
		key, hold := random.IntN(overloadKeys), time.Duration(float64(overloadHold)*(0.5+random.Float64()))
		requests.Go(func() { send(key, hold) })
	}
	requests.Wait()
	figures[inTime] = float64(useful) / float64(overloadPermits*length/2)
	if slices.Sort(latencies); len(latencies) > 0 {
		figures[medianLatency], figures[tailLatency] = latencies[len(latencies)/2], latencies[len(latencies)*99/100]
	}
	return figures
}

func reportOverload(contests []*contest, _ *options) string {
	var t table
	t.add("offered", "lock", "done in time", "median latency", "p99 latency")
	for _, c := range contests {
		for _, e := range c.entrants {
			t.add(c.name+"×", e.subject.Name, fmt.Sprintf("%.1f%%", 100*median(e.figures[inTime])),
				duration(median(e.figures[medianLatency])), duration(median(e.figures[tailLatency])))
		}
	}
	return fmt.Sprintf("\nOverload: %d permits, %d keys, holds of %v and a deadline of %v\n%s"+
		"The Limiter's TargetWait and the bulkhead's longest wait are %v. Work is a share of the capacity.\n"+
		"Latency is that of the admitted requests, with their holds.\n",
		overloadPermits, overloadKeys, overloadHold, overloadDeadline, &t, overloadTarget)
}

func drawOverload(contests []*contest, dir string) error {
	const across = "offered load, as a multiple of the capacity"
	work := newChart("Work done before its deadline (higher is better)", across, "percent of the capacity")
	latency := newChart("Median latency of admitted requests (lower is better)", across, "milliseconds")
	var ticks plot.ConstantTicks
	for i, c := range contests {
		x := math.Log2(offeredLoads[i])
		ticks = append(ticks, plot.Tick{Value: x, Label: c.name})
		for _, e := range c.entrants {
			work.add(e, x, 100*median(e.figures[inTime]))
			latency.add(e, x, median(e.figures[medianLatency])/float64(time.Millisecond))
		}
	}
	for _, c := range []*chart{work, latency} {
		c.plot.X.Tick.Marker, c.plot.Y.Min = ticks, 0
	}
	return cmp.Or(work.save(dir, "overload work"), latency.save(dir, "overload latency"))
}
