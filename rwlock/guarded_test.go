//go:build !model

package rwlock

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// accesses are the methods of a Guarded. Those that take no context ignore it.
var accesses = map[string]func(context.Context, *Guarded[int], func(*int)) error{
	"Read":         func(_ context.Context, g *Guarded[int], f func(*int)) error { g.Read(f); return nil },
	"Write":        func(_ context.Context, g *Guarded[int], f func(*int)) error { g.Write(f); return nil },
	"ReadContext":  func(ctx context.Context, g *Guarded[int], f func(*int)) error { return g.ReadContext(ctx, f) },
	"WriteContext": func(ctx context.Context, g *Guarded[int], f func(*int)) error { return g.WriteContext(ctx, f) },
}

func TestOnlyReadsOfAGuardedOverlap(t *testing.T) {
	for first, outer := range accesses {
		for second, inner := range accesses {
			synctest.Test(t, func(t *testing.T) {
				g, leave := NewGuarded(7), make(chan struct{})
				locktest.Start(t, func(ctx context.Context) error { return outer(ctx, g, func(*int) { <-leave }) })
				call := locktest.Start(t, func(ctx context.Context) error {
					return inner(ctx, g, func(n *int) { assert.Equal(t, 7, *n) })
				})
				assert.Equal(t, first[0] == 'R' && second[0] == 'R', call.Returned(), "%s beside %s", second, first)
				close(leave)
				call.Succeeds()
			})
		}
	}
}

func TestACancelledAccessRunsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g Guarded[int]
		g.Write(func(*int) {
			for _, name := range []string{"ReadContext", "WriteContext"} {
				locktest.Start(t, func(ctx context.Context) error {
					return accesses[name](ctx, &g, func(*int) { t.Error(name, "ran") })
				}).Waits().IsCancelled()
			}
		})
		assert.True(t, g.lock.idle())
	})
}

func TestAPanicReleasesAGuarded(t *testing.T) {
	var g Guarded[int]
	for _, access := range accesses {
		locktest.Panics(t, "^inside$", func() { _ = access(t.Context(), &g, func(*int) { panic("inside") }) })
		locktest.Panics(t, "^rwlock: nil function", func() { _ = access(t.Context(), &g, nil) })
		assert.True(t, g.lock.idle())
	}
}

func TestGuardedKeepsClosuresOffTheHeap(t *testing.T) {
	g, ctx := NewGuarded(0), t.Context()
	locktest.Allocates(t, 0, func() {
		seen := 0
		g.Write(func(n *int) { *n = seen })
		g.Read(func(n *int) { seen = *n })
		_ = g.WriteContext(ctx, func(n *int) { *n = seen })
		_ = g.ReadContext(ctx, func(n *int) { seen = *n })
	})
}
