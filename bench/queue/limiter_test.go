package queue

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/proberen/proberen/semaphore"
)

// BenchmarkLimiterQueue is BenchmarkQueue for a Limiter, whose waiters are spread over many keys
// or many priorities. The queue's length is limited and each waiter has a timer, so that all of
// the Limiter's bookkeeping is in use. Its ns/waiter should grow only with their logarithm.
func BenchmarkLimiterQueue(b *testing.B) {
	const waitersPerGroup = 10
	for _, spread := range []struct {
		over    string
		request func(group int) semaphore.Request[int]
	}{
		{"keys", func(group int) semaphore.Request[int] { return semaphore.Request[int]{Key: group} }},
		{"priorities", func(group int) semaphore.Request[int] { return semaphore.Request[int]{Priority: group} }},
	} {
		for _, by := range []string{"handover", "cancel"} {
			for _, waiters := range []int{10_000, 100_000} {
				groups := waiters / waitersPerGroup
				b.Run(fmt.Sprintf("by=%s/waiters=%d/%s=%d", by, waiters, spread.over, groups), func(b *testing.B) {
					var total time.Duration
					for range b.N {
						total += empty(limiterGate(waiters, groups, spread.request), waiters, by == "cancel")
					}
					b.ReportMetric(0, "ns/op")
					b.ReportMetric(float64(total)/float64(b.N*waiters), "ns/waiter")
				})
			}
		}
	}
}

func limiterGate(waiters, groups int, request func(group int) semaphore.Request[int]) gate {
	l := semaphore.NewLimiter[int](semaphore.Limits{Size: 1, MaxWaiters: waiters, TargetWait: time.Hour})
	held, _ := l.TryAcquire(semaphore.Request[int]{Key: -1})
	var arrivals atomic.Int64
	return gate{open: held.Release, wait: func(ctx context.Context) {
		_ = l.Do(ctx, request(int(arrivals.Add(1))%groups), func() error { return nil })
	}}
}
