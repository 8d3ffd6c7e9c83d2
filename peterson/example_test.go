package peterson_test

import (
	"fmt"
	"sync"

	"github.com/proberen/proberen/peterson"
)

func ExampleMutex() {
	var (
		mu    peterson.Mutex
		count int
		both  sync.WaitGroup
	)
	for id := range 2 {
		both.Go(func() {
			for range 1000 {
				mu.Lock(id)
				count++
				mu.Unlock(id)
			}
		})
	}
	both.Wait()
	fmt.Println(count)
	// Output: 2000
}

// Locker lets code that knows nothing of ids use the lock.
func ExampleTournament_Locker() {
	const n = 5
	var (
		mu      = peterson.NewTournament(n)
		count   int
		workers sync.WaitGroup
	)
	increment := func(l sync.Locker) {
		l.Lock()
		defer l.Unlock()
		count++
	}
	for id := range n {
		workers.Go(func() { increment(mu.Locker(id)) })
	}
	workers.Wait()
	fmt.Println(count)
	// Output: 5
}
