// Package racy has data races that the scheduler and the checker must not hide.
package racy

import (
	"sync"
	"testing"
	"testing/synctest"
)

// race writes one variable under two different locks.
func race(*testing.T) {
	var wg sync.WaitGroup
	count := 0
	for range 2 {
		wg.Go(func() {
			var mu sync.Mutex
			mu.Lock()
			defer mu.Unlock()
			count++
		})
	}
	wg.Wait()
}

func TestInABubble(t *testing.T) { synctest.Test(t, race) }

func TestOutside(t *testing.T) { race(t) }
