package monitor_test

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/proberen/proberen/monitor"
)

func ExampleKeyedMutex_LockAll_transfer() {
	var accounts monitor.KeyedMutex[string]
	balances := map[string]*int{"savings": new(100), "current": new(100)}

	transfer := func(ctx context.Context, from, to string, amount int) error {
		if err := accounts.LockAll(ctx, from, to); err != nil {
			return err
		}
		defer accounts.UnlockAll(from, to)
		*balances[from] -= amount
		*balances[to] += amount
		return nil
	}

	// Opposite orders cannot deadlock.
	var wg sync.WaitGroup
	wg.Go(func() { _ = transfer(context.Background(), "savings", "current", 30) })
	wg.Go(func() { _ = transfer(context.Background(), "current", "savings", 10) })
	wg.Wait()
	fmt.Println(*balances["savings"], *balances["current"], accounts.Len())
	// Output: 80 120 0
}

func ExampleOnce_dial() {
	var connection monitor.Once[string]
	dials := 0
	dial := func(context.Context) (string, error) {
		if dials++; dials == 1 {
			return "", errors.New("connection refused")
		}
		return fmt.Sprint("connection ", dials), nil
	}

	for range 3 {
		if conn, err := connection.Do(context.Background(), dial); err != nil {
			fmt.Println(err)
		} else {
			fmt.Println(conn)
		}
	}
	// Output:
	// connection refused
	// connection 2
	// connection 2
}
