package rwlock_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/proberen/proberen/rwlock"
)

// Writers move money between two accounts while readers add the accounts up. The locks differ in
// who has to wait, but with each of them a reader always sees the same total.
func Example_readersAndWriters() {
	for _, mu := range []interface {
		sync.Locker
		RLocker() sync.Locker
	}{new(rwlock.ReaderPriority), new(rwlock.WriterPriority), new(rwlock.PhaseFair), new(rwlock.Sharded)} {
		var (
			checking, savings = 100, 0
			wrongTotals       atomic.Int32
			all               sync.WaitGroup
		)
		for range 50 {
			all.Go(func() {
				mu.Lock()
				defer mu.Unlock()
				checking--
				savings++
			})
			all.Go(func() {
				mu.RLocker().Lock()
				defer mu.RLocker().Unlock()
				if checking+savings != 100 {
					wrongTotals.Add(1)
				}
			})
		}
		all.Wait()
		fmt.Printf("%T: saved %d, wrong totals %d\n", mu, savings, wrongTotals.Load())
	}
	// Output:
	// *rwlock.ReaderPriority: saved 50, wrong totals 0
	// *rwlock.WriterPriority: saved 50, wrong totals 0
	// *rwlock.PhaseFair: saved 50, wrong totals 0
	// *rwlock.Sharded: saved 50, wrong totals 0
}

// A cache fills a missing entry only once. A reader whose Upgrade fails releases its read lock, so
// that the other upgrader can get in, and then looks again.
func ExamplePhaseFair_Upgrade() {
	var (
		mu      rwlock.PhaseFair
		cache   = map[string]int{}
		fills   int
		callers sync.WaitGroup
	)
	lookUp := func(key string) (value int, err error) {
		mu.RLock()
		defer mu.RUnlock()
		if _, cached := cache[key]; !cached {
			if err := mu.Upgrade(context.Background()); err != nil {
				return 0, err
			}
			cache[key] = len(key)
			fills++
			mu.Downgrade()
		}
		return cache[key], nil
	}
	for range 10 {
		callers.Go(func() {
			_, err := lookUp("proberen")
			for errors.Is(err, rwlock.ErrUpgradeConflict) {
				_, err = lookUp("proberen")
			}
		})
	}
	callers.Wait()
	fmt.Println(cache, "fills:", fills)
	// Output: map[proberen:8] fills: 1
}

func ExampleGuarded() {
	routes := rwlock.NewGuarded(map[string]string{})
	routes.Write(func(m *map[string]string) { (*m)["/"] = "index" })
	routes.Read(func(m *map[string]string) { fmt.Println((*m)["/"]) })
	// Output: index
}
