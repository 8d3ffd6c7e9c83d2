package contention_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"time"

	"github.com/proberen/proberen/debug/contention"
	"github.com/proberen/proberen/monitor"
)

// This records one wait. A program would write the profile to a file for go tool pprof, or
// serve it with package httpprof.
func Example() {
	defer contention.SetFraction(contention.SetFraction(100))
	before := contention.WaitTime()

	var mu monitor.Mutex
	mu.Lock()
	done := make(chan error)
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), 10*time.Millisecond)
		defer cancel()
		done <- mu.LockContext(ctx)
	}()
	fmt.Println(<-done)
	mu.Unlock() // this stack is charged for the wait

	log.Print("goroutines waited for ", contention.WaitTime()-before)
	var profile bytes.Buffer
	fmt.Println(contention.WriteProfile(&profile))
	// Output:
	// context deadline exceeded
	// <nil>
}
