package ticket

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func depth(w *waiter) int {
	if w == nil {
		return 0
	}
	return 1 + max(depth(w.Data.earlier), depth(w.Data.later))
}

func TestTreeIsOrderedAndShallowHoweverTicketsArrive(t *testing.T) {
	const n, base = 10_000, uint64(math.MaxUint64 - 5_000)
	shuffled := rand.New(rand.NewPCG(1, 2)).Perm(n)
	for name, arrival := range map[string]func(i int) int{
		"in order": func(i int) int { return i },
		"reversed": func(i int) int { return n - 1 - i },
		"shuffled": func(i int) int { return shuffled[i] },
	} {
		var order tree
		all := make([]waiter, n)
		for i := range n {
			w := &all[arrival(i)]
			w.Data.own = base + uint64(arrival(i))
			order.insert(w)
		}
		require.Less(t, depth(order.root), 40, name)
		for _, i := range shuffled {
			if i%2 == 0 {
				order.remove(&all[i])
			}
		}
		for i := 1; i < n; i += 2 {
			require.Same(t, &all[i], order.from(all[i-1].Data.own), name)
		}
		for i := 1; i < n; i += 2 {
			require.Same(t, &all[i], order.first(), name)
			order.remove(&all[i])
		}
		require.Nil(t, order.root, name)
	}
}
