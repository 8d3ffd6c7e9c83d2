package scheduler

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/pprof"
	"strings"
	"sync"
)

// Nothing runs once a panic has begun to end the process. But the runtime can be made to
// print the goroutines' profiler labels, and a goroutine inherits those of its parent. So
// each run carries the command that replays it as a label.

// label marks the caller, and the goroutines that it starts.
func label(command string) {
	pprof.SetGoroutineLabels(pprof.WithLabels(context.Background(), pprof.Labels("interleave", command+noWait)))
}

// noWait explains the one panic that Test causes, if that is in a goroutine that f started.
const noWait = " # note that f must not call synctest.Wait"

var labelling struct {
	sync.Mutex
	tests   int
	godebug string // as it was before the first of them
	wasSet  bool
}

// printLabels makes a crash print the labels, until undo is called. It prints those of all
// goroutines, because one that a timer has started has none.
func printLabels() (undo func()) {
	l := &labelling
	l.Lock()
	defer l.Unlock()
	if l.tests++; l.tests == 1 {
		l.godebug, l.wasSet = os.LookupEnv("GODEBUG")
		_ = os.Setenv("GODEBUG", strings.TrimPrefix(l.godebug+",tracebacklabels=1", ","))
		debug.SetTraceback("all")
	}
	return func() {
		l.Lock()
		defer l.Unlock()
		if l.tests--; l.tests > 0 {
			return
		}
		debug.SetTraceback("single") // or what GOTRACEBACK says, if that is more
		if l.wasSet {
			_ = os.Setenv("GODEBUG", l.godebug)
		} else {
			_ = os.Unsetenv("GODEBUG")
		}
	}
}
