//go:build proberen

package attach

import (
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/proberen/proberen/internal/debug/lockorder"
	"github.com/proberen/proberen/internal/debug/scheduler"
)

// This file compiles only with the overlay, which adds everything that is named Proberen.

func init() {
	identify, park, unpark = runtime.ProberenIdentify, runtime.ProberenPark, runtime.ProberenUnpark
	lockorder.SeesSync = true
	runtime.ProberenAttach(&runtime.ProberenHooks{
		Configure: configure,

		Before: before, After: after, Atomic: beforeAtomic, Gosched: beforeGosched, Sleep: beforeSleep,
		Go: beforeGo, Start: start, Select: chooseCase, Wait: scheduler.Wait,

		Locking: locking, Locked: locked, Trying: trying, Tried: tried, Unlocking: unlocking, Unlocked: unlocked,
	})
}

// configure is called while the generated test file is initialized.
func configure(encoded string) {
	s := newSession(encoded)
	scheduler.Instrument(scheduler.Runtime{
		Mute:    runtime.ProberenIgnore,
		Bubble:  func() uint64 { bubble, _ := identify(); return bubble },
		Serial:  func() uint64 { _, serial := identify(); return serial },
		Starter: func() func(func()) { return runtime.ProberenOwnBubble().Go },
		Scratch: testing.ProberenDetach,
		Command: s.replayCommand,
		Tested:  s.tested,
	})
	synctest.ProberenExplore = s.explore
	testing.ProberenFinish = s.finish
}

// start is the first function of a goroutine that the scheduler may hold back.
func start() {
	f, origin := runtime.ProberenStarted()
	defer scheduler.RecoverPanic()
	scheduler.Started(origin)
	f()
}
