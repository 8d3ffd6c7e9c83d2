package main

import "github.com/proberen/proberen/bench/internal/workload"

func init() {
	register(drawnPart("buffer", "a bounded buffer on Monitor.When under drawn loads",
		drawnLoads{family: workload.CancellableBuffer, draw: workload.DrawBuffers}))
}
