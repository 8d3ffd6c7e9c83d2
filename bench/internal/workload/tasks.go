package workload

import (
	"context"
	"time"

	"github.com/proberen/proberen/barrier"
)

const (
	// TasksPeer is the name of the peer of Tasks, which is a third party's and so is not here.
	TasksPeer = "x/sync/errgroup"
	// TasksPerGroup is how many tasks one call of an Op of Tasks runs.
	TasksPerGroup = 256
)

// Tasks is the groups of tasks that have a limit. An operation is one task, which takes Hold. Each
// goroutine makes a group with a limit of Permits, runs TasksPerGroup tasks in it, and waits.
var Tasks = Family{
	Name: "tasks", UsesPermits: true,
	Stride: func(g int) int { return g * TasksPerGroup },
	Least:  func(load Load, cores int) float64 { return float64(load.Hold) / float64(min(cores, load.Permits)) },
	Subjects: []Subject{{Name: "barrier.Group", Peer: TasksPeer, New: func(load Load) Op {
		work := Task(load.Hold)
		task := func(context.Context) error { work(); return nil } //nolint:unparam // the type of the function is given
		return func(w *Worker) {
			g := barrier.NewGroup(w.Ctx, load.Permits)
			for range TasksPerGroup {
				g.Go(task)
			}
			_ = g.Wait()
		}
	}}},
}

// DrawTasks returns n loads for Tasks, with tasks of 1-50 µs and limits of 2-64.
func DrawTasks(seed uint64, n int) []Load {
	return DrawEach(seed, n, func(between Between) Load {
		return Load{Goroutines: 1, Hold: time.Duration(between(1000, 50_000)), Permits: between.Int(2, 64)}
	})
}
