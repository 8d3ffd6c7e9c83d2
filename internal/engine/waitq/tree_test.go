package waitq

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

type node = Waiter[Keyed[struct{}]]

func depth(w *node) int {
	if w == nil {
		return 0
	}
	return 1 + max(depth(w.prev), depth(w.next))
}

func TestTreeIsOrderedAndShallowHoweverKeysArrive(t *testing.T) {
	const n = 10_000
	shuffled := rand.New(rand.NewPCG(1, 2)).Perm(n)
	for name, key := range map[string]func(i int) int{
		"in order": func(i int) int { return i },
		"reversed": func(i int) int { return n - 1 - i },
		"shuffled": func(i int) int { return shuffled[i] },
	} {
		var tree Tree[struct{}]
		all := make([]node, n)
		for i := range n {
			tree.Insert(&all[key(i)], uint64(key(i)))
		}
		require.Less(t, depth(tree.root), 40, name)
		for _, i := range shuffled {
			if i%2 == 0 {
				tree.Remove(&all[i])
			}
		}
		for i := 1; i < n; i += 2 {
			require.Same(t, &all[i], tree.From(uint64(i-1)), name)
		}
		for i := 1; i < n; i += 2 {
			require.Same(t, &all[i], tree.From(0), name)
			tree.Remove(&all[i])
		}
		require.Zero(t, tree, name)
	}
}

func TestTreeKeepsEqualKeysInOrderOfArrival(t *testing.T) {
	var tree Tree[struct{}]
	all := make([]node, 10_000)
	for i := range all {
		tree.Insert(&all[i], 7)
	}
	require.Less(t, depth(tree.root), 40)
	for i := range all {
		require.Same(t, &all[i], tree.From(7))
		tree.Remove(&all[i])
	}
}
