package interleave_test

import (
	"sync"
	"testing"

	"github.com/proberen/proberen/debug/interleave"
	"github.com/proberen/proberen/monitor"
)

// This test fails, because two withdrawals can both see enough money.
func ExampleTest() {
	_ = func(t *testing.T) { // func TestWithdraw(t *testing.T)
		interleave.Test(t, func(t *testing.T) {
			balance := monitor.New(100)
			var wg sync.WaitGroup
			for range 2 {
				wg.Go(func() {
					var enough bool
					balance.Do(func(b *int) { enough = *b >= 100 })
					if enough {
						balance.Do(func(b *int) { *b -= 100 })
					}
				})
			}
			wg.Wait()
			balance.Do(func(b *int) {
				if *b < 0 {
					t.Errorf("overdrawn: %d", *b)
				}
			})
		})
	}
}
