//go:build !race && !lockcheck && !model

package main

import (
	"flag"
	"testing"
)

var speed = flag.Bool("speed", false, "measure how fast the command explores")

// TestSpeed is a measurement.
func TestSpeed(t *testing.T) {
	if !*speed {
		t.Skip("needs -speed")
	}
	m := newModule(t, "speed")
	binary := m.compile("-runs=1000000", "-budget=500ms", "./speed")
	t.Log(m.run(0, binary, "-test.run=Schedules", "-test.count=7"))
	t.Log(m.run(0, binary, "-test.run=Operations"))
}
