package scheduler

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAReadySetAgreesWithASlice(t *testing.T) {
	var (
		set    readySet
		want   []int // in order of arrival
		source = rand.New(rand.NewPCG(1, 2))
	)
	for range 2000 {
		number := 1 + source.IntN(1+source.IntN(80))
		require.Equal(t, slices.Contains(want, number), set.has(number))
		if set.has(number) {
			require.Equal(t, number, set.take(number).number)
			want = slices.DeleteFunc(want, func(n int) bool { return n == number })
		} else {
			set.add(&task{number: number})
			want = append(want, number)
		}
		listed, low := []int{}, uint64(0)
		for g := set.oldest; g != nil; g = g.place.later {
			require.Same(t, g, set.tasks[g.place.index])
			listed, low = append(listed, g.number), low|1<<g.number
		}
		require.Equal(t, want, listed)
		require.Len(t, set.tasks, len(want))
		require.Equal(t, low, set.options())
	}
}

func TestARankingPopsTheLowestRankFirst(t *testing.T) {
	var h ranking
	for _, n := range rand.New(rand.NewPCG(1, 2)).Perm(100) {
		h.push(n, float64(n))
	}
	for n := range 100 {
		require.Equal(t, n, h.pop())
	}
	require.Empty(t, h)
}
