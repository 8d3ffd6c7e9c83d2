package lockorder

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTableAgreesWithAMapAndShrinks(t *testing.T) {
	var got table[int]
	want, random := make(map[pair]int), rand.New(rand.NewPCG(1, 2))
	for i := range 100_000 {
		key := pair{1 + random.Uint64N(50), random.Uint64N(50)}
		value, present := want[key]
		if p := got.get(key); present != (p != nil) || present && *p != value {
			t.Fatalf("step %d: wrong value of %v", i, key)
		}
		if present && random.IntN(2) == 0 {
			got.remove(key)
			delete(want, key)
		} else {
			*got.put(key), want[key] = i, i
		}
	}
	for key, value := range want {
		require.Equal(t, value, *got.get(key))
		got.remove(key)
	}
	require.Zero(t, got.used)
	require.Len(t, got.slots, fewestSlots)
}
