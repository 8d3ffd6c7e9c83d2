package admission

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func depth(n *node[int]) int {
	if n == nil {
		return 0
	}
	return 1 + max(depth(n.left), depth(n.right))
}

func TestTreeKeepsItsOrder(t *testing.T) {
	var (
		tr      tree[int]
		nodes   [64]node[int]
		present []int
	)
	random := rand.New(rand.NewPCG(1965, 0))
	for range 5000 {
		i := random.IntN(len(nodes))
		if at, found := slices.BinarySearch(present, i); found {
			tr.remove(&nodes[i])
			present = slices.Delete(present, at, at+1)
			require.Nil(t, tr.find(-i))
		} else {
			tr.insert(&nodes[i], &i, rank{priority: -i})
			present = slices.Insert(present, at, i)
			require.Equal(t, &i, tr.find(-i))
		}
		if len(present) > 0 {
			require.Equal(t, [2]int{present[0], present[len(present)-1]}, [2]int{*tr.first(), *tr.last()})
		}
	}
}

// Keys that take turns leave at the front and come back at the end, which is the worst order for
// a tree that does not balance itself.
func TestTreeStaysShallow(t *testing.T) {
	var tr tree[int]
	nodes := make([]node[int], 1<<14)
	for turn := range 3 * len(nodes) {
		n := &nodes[turn%len(nodes)]
		tr.remove(n)
		tr.insert(n, new(int), rank{sequence: uint64(turn)})
	}
	assert.Less(t, depth(tr.root), 3*14)
}
