// This plugin counts under a KeyedMutex, which the race detector must see to be enough.
package main

import (
	"sync"

	"github.com/proberen/proberen/monitor"
)

// Count returns 400.
func Count() int {
	keys, n := new(monitor.KeyedMutex[string]), new(int)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for range 100 {
				keys.Lock("n")
				*n++
				keys.Unlock("n")
			}
		})
	}
	wg.Wait()
	return *n
}

func main() {}
