package ticket_test

import (
	"context"
	"fmt"
	"time"

	"github.com/proberen/proberen/ticket"
)

// A waiter that is cancelled loses its place, and its ticket is skipped.
func ExampleMutex_LockContext() {
	var mu ticket.Mutex
	mu.Lock()

	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	result := make(chan error)
	go func() { result <- mu.LockContext(ctx) }()
	fmt.Println(<-result)

	mu.Unlock()
	fmt.Println(mu.TryLock())
	// Output:
	// context deadline exceeded
	// true
}
