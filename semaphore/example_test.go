package semaphore_test

import (
	"context"
	"fmt"
	"sync"

	"github.com/proberen/proberen/semaphore"
)

// Jobs share a memory budget, and those that could never fit are refused.
func ExampleWeighted() {
	budget := semaphore.NewWeighted(64<<20, semaphore.RejectOversize())
	for _, size := range []int64{48 << 20, 100 << 20} {
		err := budget.Do(context.Background(), size, func() error {
			fmt.Println("using", budget.Stats().Held>>20, "MiB")
			return nil
		})
		if err != nil {
			fmt.Println(err)
		}
	}
	// Output:
	// using 48 MiB
	// semaphore: request exceeds the size
}

// A semaphore at 0 puts a statement of one goroutine before a statement of another.
func Example_ordering() {
	var firstDone semaphore.Binary
	go func() {
		fmt.Println("first")
		firstDone.Signal()
	}()
	firstDone.Wait()
	fmt.Println("second")
	// Output:
	// first
	// second
}

// Each side signals before it waits. The other way round, both would wait for ever.
func Example_rendezvous() {
	var (
		arrived     [2]semaphore.Binary
		sent, heard [2]string
		both        sync.WaitGroup
	)
	for me, word := range []string{"ping", "pong"} {
		both.Go(func() {
			sent[me] = word
			arrived[me].Signal()
			arrived[1-me].Wait()
			heard[me] = sent[1-me]
		})
	}
	both.Wait()
	fmt.Println(heard)
	// Output: [pong ping]
}

// One semaphore counts the free slots, another the items, and a third protects the
// buffer itself.
func Example_boundedBuffer() {
	var (
		free, items = semaphore.NewCounting(2), semaphore.NewCounting(0)
		mutex       = semaphore.NewBinary(true)
		buffer      []int
	)
	for item := 1; item <= 10; item++ {
		go func() {
			free.Wait()
			mutex.Wait()
			buffer = append(buffer, item)
			mutex.Signal()
			items.Signal()
		}()
	}
	sum, overfull := 0, false
	for range 10 {
		items.Wait()
		mutex.Wait()
		overfull = overfull || len(buffer) > 2
		sum, buffer = sum+buffer[0], buffer[1:]
		mutex.Signal()
		free.Signal()
	}
	fmt.Println("sum:", sum, "overfull:", overfull)
	// Output: sum: 55 overfull: false
}

// With one seat fewer than diners, somebody at the table can always eat.
func Example_philosophersWithOneSeatFewer() {
	const diners = 5
	var (
		seats      = semaphore.NewCounting(diners - 1)
		chopsticks [diners]semaphore.Binary
		uses       [diners]int
		table      sync.WaitGroup
	)
	for left := range diners {
		right := (left + 1) % diners
		chopsticks[left].Signal()
		table.Go(func() {
			for range 100 {
				seats.Wait()
				chopsticks[left].Wait()
				chopsticks[right].Wait()
				uses[left]++
				uses[right]++
				chopsticks[right].Signal()
				chopsticks[left].Signal()
				seats.Signal()
			}
		})
	}
	table.Wait()
	fmt.Println(uses)
	// Output: [200 200 200 200 200]
}

// Every diner takes the lower-numbered chopstick first. For the last diner that is the one on the
// right, and for the others the one on the left, so they cannot all wait for each other in a
// circle.
func Example_philosophersWithOneAsymmetric() {
	const diners = 5
	var (
		chopsticks [diners]semaphore.Binary
		uses       [diners]int
		table      sync.WaitGroup
	)
	for left := range diners {
		right := (left + 1) % diners
		first, second := min(left, right), max(left, right)
		chopsticks[left].Signal()
		table.Go(func() {
			for range 100 {
				chopsticks[first].Wait()
				chopsticks[second].Wait()
				uses[first]++
				uses[second]++
				chopsticks[second].Signal()
				chopsticks[first].Signal()
			}
		})
	}
	table.Wait()
	fmt.Println(uses)
	// Output: [200 200 200 200 200]
}
