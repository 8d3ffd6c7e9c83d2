package monitor_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/proberen/proberen/monitor"
)

func ExampleSingleFlight_cacheFill() {
	var (
		cache   sync.Map
		fills   monitor.SingleFlight[string, string]
		queries atomic.Int32
	)
	query := func(ctx context.Context, name string) (string, error) {
		queries.Add(1)
		return strings.ToUpper(name), ctx.Err()
	}
	get := func(ctx context.Context, name string) (string, error) {
		if value, ok := cache.Load(name); ok {
			return value.(string), nil
		}
		value, _, err := fills.Do(ctx, name, func(ctx context.Context) (string, error) {
			// Another call may have filled the cache since this caller looked.
			if value, ok := cache.Load(name); ok {
				return value.(string), nil
			}
			// This context has no caller's deadline, so the load sets its own.
			ctx, cancel := context.WithTimeout(ctx, time.Minute)
			defer cancel()
			value, err := query(ctx, name)
			if err == nil {
				cache.Store(name, value)
			}
			return value, err
		})
		return value, err
	}

	var wg sync.WaitGroup
	for range 100 {
		wg.Go(func() { _, _ = get(context.Background(), "ada") })
	}
	wg.Wait()
	fmt.Println(get(context.Background(), "ada"))
	fmt.Println("queries:", queries.Load())
	// Output:
	// ADA <nil>
	// queries: 1
}
