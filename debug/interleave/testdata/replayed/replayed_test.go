//go:build replayed

// Package replayed has tests that fail, for the tests of replay commands. It needs a build tag, so
// that a command which forgets the user's tags does not work.
package replayed

import (
	"sync"
	"testing"

	"github.com/proberen/proberen/debug/interleave"
	"github.com/proberen/proberen/monitor"
)

// loseUpdate calls lost, on a goroutine that the body has started, if an update is lost.
func loseUpdate(lost func()) {
	var n monitor.Monitor[int]
	var wg sync.WaitGroup
	for range 2 {
		wg.Go(func() {
			var old int
			n.Do(func(n *int) { old = *n })
			interleave.Point()
			n.Do(func(n *int) {
				if *n != old {
					lost()
				}
				*n++
			})
		})
	}
	wg.Wait()
}

func TestReport(t *testing.T) {
	t.Run(`it's v1.2 (é) "\`, func(t *testing.T) {
		interleave.Test(t, func(t *testing.T) { loseUpdate(func() { t.Error("an update was lost") }) })
	})
}

func TestCrash(t *testing.T) {
	t.Run(`it's v1.2 (é) "\`, func(t *testing.T) {
		interleave.Test(t, func(*testing.T) { loseUpdate(func() { panic("an update was lost") }) })
	})
}
