//go:build (race || lockcheck) && !model

package interleave_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/barrier"
	"github.com/proberen/proberen/monitor"
)

// These tests require that the schedules reach each outcome that the types which start goroutines
// allow, and no other.

func TestSchedulesReachEachOutcomeOfAGroup(t *testing.T) {
	all := histories(t, 200, func(h *history) {
		g := barrier.NewGroup(context.Background(), 2)
		g.Go(func(context.Context) error { return errors.New("failure") })
		started := g.Go(func(ctx context.Context) error { h.add(fmt.Sprint(ctx.Err())); return nil })
		if _ = g.Wait(); !started {
			h.add("skipped")
		}
	})
	assert.Equal(t, []string{"<nil>", "context canceled", "skipped"}, distinct(all))
}

func TestSchedulesReachEachOutcomeOfASingleFlight(t *testing.T) {
	all := histories(t, 200, func(h *history) {
		var g monitor.SingleFlight[int, int]
		do := func(name string) func() {
			return func() {
				_, _, _ = g.Do(context.Background(), 0, func(context.Context) (int, error) { h.add(name); return 0, nil })
			}
		}
		together(do("a"), do("b"))
	})
	assert.Equal(t, []string{"a", "ab", "b", "ba"}, distinct(all))
}
