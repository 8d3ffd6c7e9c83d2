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

		Before: Before, After: After, Atomic: Atomic, Gosched: Gosched, Sleep: Sleep,
		Go: Go, Start: start, Select: Select, Wait: scheduler.Wait,

		Locking: Locking, Locked: Locked, Trying: Trying, Tried: Tried, Unlocking: Unlocking, Unlocked: Unlocked,
	})
}

// configure is called while the generated test file is initialized.
func configure(encoded string) {
	synctest.ProberenExplore, testing.ProberenFinish = StartSession(encoded, scheduler.Runtime{
		Mute:    runtime.ProberenIgnore,
		Bubble:  func() uint64 { bubble, _ := identify(); return bubble },
		Serial:  func() uint64 { _, serial := identify(); return serial },
		Starter: func() func(func()) { return runtime.ProberenOwnBubble().Go },
		Scratch: testing.ProberenDetach,
	})
}

// start is the first function of a goroutine that the scheduler may hold back.
func start() {
	f, origin := runtime.ProberenStarted()
	defer scheduler.RecoverPanic()
	scheduler.Started(origin)
	f()
}
