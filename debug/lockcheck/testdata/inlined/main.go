// This program is not a test, so that the compiler treats it as it does a user's. It inlines
// parts of the library into main, and names their closures after it.
package main

import (
	"context"
	"os"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/semaphore"
)

func main() {
	var mu rwlock.Sharded
	mu.RLock()
	defer mu.RUnlock()
	s := semaphore.NewWeighted(1)
	_ = s.Acquire(context.Background(), 1)
	defer s.Release(1)
	_ = lockcheck.Dump(os.Stdout)
}
