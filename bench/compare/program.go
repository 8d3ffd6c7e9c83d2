package main

import (
	"fmt"
	"runtime"
	"time"

	"github.com/proberen/proberen/bench/internal/workload"
)

const programLength = 50 * time.Millisecond

func programEvents(o *options) []event {
	one, many := workload.Load{Goroutines: 1, Objects: 1}, workload.Load{Goroutines: 1, Objects: o.objects}
	readers := workload.Load{Goroutines: max(runtime.GOMAXPROCS(0), 2)}
	events := []event{
		{name: "lock, 1 object", family: workload.LockingMethod, load: one},
		{name: fmt.Sprintf("lock, %d objects", o.objects), family: workload.LockingMethod, load: many},
		{name: "read, 1 object", family: workload.ReadingMethod, load: one},
		{name: fmt.Sprintf("read, %d objects", o.objects), family: workload.ReadingMethod, load: many},
		{name: fmt.Sprintf("read a map, g=%d", readers.Goroutines), family: workload.MapReads, load: readers},
	}
	for i := range events {
		events[i].load.Busy, events[i].sample = o.busy, sampleFor(o.length(programLength))
	}
	return events
}

func reportProgram(contests []*contest, _ *options) string {
	var t table
	t.add("call", "lock", "peer", "ours", "peer's", "speed-up")
	for _, c := range contests {
		for _, e := range c.ours() {
			peer := e.peers[0]
			t.add(c.name, e.subject.Name, peer.subject.Name,
				duration(median(e.nanos)), duration(median(peer.nanos)), speedUp(e.nanos, peer.nanos))
		}
	}
	return "\nIn a program: the lock is in a struct, and taken in a method that is not inlined\n" + t.String()
}
