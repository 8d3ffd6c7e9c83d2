package bakery_test

import (
	"fmt"
	"sync"

	"github.com/proberen/proberen/bakery"
)

func ExampleMutex() {
	const customers = 4
	var (
		counter = bakery.New(customers)
		loaves  = 10
		shop    sync.WaitGroup
	)
	for id := range customers {
		shop.Go(func() {
			counter.Lock(id)
			defer counter.Unlock(id)
			loaves -= 2
		})
	}
	shop.Wait()
	fmt.Println(loaves, "loaves left")
	// Output: 2 loaves left
}
