//go:build race && !model

package interleave_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/debug/interleave"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/spin"
)

// Each access lies between two steps. If the race detector saw the scheduler's own synchronization,
// it would take the accesses to be ordered. One run must find the race, whatever its schedule.
func TestTheDetectorSeesEveryRace(t *testing.T) {
	var shared rwlock.PhaseFair
	for name, around := range map[string]func(access func()){
		"Point":     func(access func()) { interleave.Point(); access(); interleave.Point() },
		"Choose":    func(access func()) { interleave.Choose(2); access(); interleave.Choose(2) },
		"OwnLocks":  func(access func()) { holding(new(monitor.Mutex), access) },
		"ReadLocks": func(access func()) { holding(shared.RLocker(), access) },
		"Idle": func(access func()) {
			time.Sleep(time.Second)
			interleave.Point()
			access()
			time.Sleep(time.Second)
			interleave.Point()
		},
		"Spinning": func(access func()) {
			var mu spin.Mutex
			ctx, cancel := context.WithTimeout(context.Background(), 1)
			defer cancel()
			mu.Lock()
			together(func() { access(); _ = mu.LockContext(ctx) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := exploring(t, func(*testing.T) {
				n := 0
				increment := func() { around(func() { n++ }) }
				together(increment, increment)
			}, interleave.Runs(1))
			output := c.fails()
			assert.Contains(t, output, "DATA RACE")
			assert.Contains(t, c.fails(replayIn(t, output)), "DATA RACE")
		})
	}
}

// A delay makes the scheduler use a timer, which must not order the user's timers after it.
func TestTheDetectorSeesARaceAcrossADelay(t *testing.T) {
	output := exploring(t, func(*testing.T) {
		n := 0
		timer := time.AfterFunc(time.Second, func() { n++ })
		n++
		interleave.Point()
		timer.Stop()
	}, interleave.Delays(time.Minute)).fails()
	assert.Contains(t, output, "DATA RACE")
}

func TestARaceThatNeedsASwitchIsReplayed(t *testing.T) {
	c := exploring(t, func(*testing.T) {
		var mu monitor.Mutex
		n := 0
		together(
			func() { n++; holding(&mu, func() {}) },
			func() { holding(&mu, func() {}); n++ })
	})
	assert.Contains(t, c.fails(replayIn(t, c.fails())), "DATA RACE")
}
