// Package speed has the loads that TestSpeed times.
package speed

import (
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// TestSchedules has 3 goroutines and 10 operations.
func TestSchedules(t *testing.T) {
	runs, start := 0, time.Now()
	synctest.Test(t, func(*testing.T) {
		runs++
		var mu sync.Mutex
		var wg sync.WaitGroup
		for _, holds := range []int{2, 2, 1} {
			wg.Go(func() {
				for range holds {
					mu.Lock()
					mu.Unlock()
				}
			})
		}
		wg.Wait()
	})
	fmt.Printf("%.0f schedules a second\n", float64(runs)/time.Since(start).Seconds())
}

// TestOperations shares 30,000 operations among more and more goroutines.
func TestOperations(t *testing.T) {
	const operations = 30_000
	for _, goroutines := range []int{10, 100, 1000, 5000} {
		runs, start := 0, time.Now()
		synctest.Test(t, func(*testing.T) {
			runs++
			var mu sync.Mutex
			for range goroutines {
				go func() {
					for range operations / 2 / goroutines {
						mu.Lock()
						mu.Unlock()
					}
				}()
			}
		})
		fmt.Printf("%v an operation, with %d goroutines\n", time.Since(start)/time.Duration(runs*operations), goroutines)
	}
}
