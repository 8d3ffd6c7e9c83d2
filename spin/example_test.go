package spin_test

import (
	"fmt"
	"sync"

	"github.com/proberen/proberen/spin"
)

func ExampleMutex() {
	var (
		mu      spin.Mutex
		hits    int
		workers sync.WaitGroup
	)
	for range 100 {
		workers.Go(func() {
			mu.Lock()
			hits++ // a few instructions, and nothing that blocks
			mu.Unlock()
		})
	}
	workers.Wait()
	fmt.Println(hits)
	// Output: 100
}

func ExampleBurns() {
	const n = 3
	var (
		mu      = spin.NewBurns(n)
		sum     int
		workers sync.WaitGroup
	)
	for id := range n {
		workers.Go(func() {
			mu.Lock(id)
			defer mu.Unlock(id)
			sum += id
		})
	}
	workers.Wait()
	fmt.Println(sum)
	// Output: 3
}
