package keyed

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A testShard is a shard whose keys are their own hashes, so that a test decides their buckets.
type testShard struct{ shard[uint64, int] }

func newTestShard() *testShard {
	s := new(testShard)
	s.buckets = make([]*entry[uint64, int], fewestBuckets)
	return s
}

// add adds key, and reports false if it was there already.
func (s *testShard) add(key uint64) bool {
	id := identify(key)
	s.queueLock.Lock()
	_, added := s.findOrAdd(&id, key)
	s.unlock()
	return added
}

func (s *testShard) delete(key uint64) {
	id := identify(key)
	s.queueLock.Lock()
	e, _ := s.findOrAdd(&id, key)
	s.remove(e)
	s.recycle(e)
	s.unlock()
}

// The load calls for a second resize while the first still has buckets to move. Starting it would
// drop the old array, with the keys that are in it.
func TestAResizeWaitsForTheOneUnderWay(t *testing.T) {
	const keys, large = 10, 1024
	s := newTestShard()
	s.buckets = make([]*entry[uint64, int], large)
	for key := range uint64(keys) {
		s.add(large - 1 - key) // in the buckets that move last
	}
	require.Len(t, s.old, large, "the first resize should be under way")
	require.Greater(t, s.count, len(s.buckets), "a second resize should be due")
	for key := range uint64(keys) {
		assert.False(t, s.add(large-1-key), "key %d was lost", key)
	}
	for s.old != nil {
		s.add(0)
		s.delete(0)
	}
	assert.GreaterOrEqual(t, len(s.buckets), keys, "the second resize should follow")
}

func TestACursorSurvivesResizes(t *testing.T) {
	resizedMeanwhile := 0
	for seed := range uint64(200) {
		r, s := rand.New(rand.NewPCG(seed, 0)), newTestShard()
		lasting := make([]uint64, 1+r.IntN(40))
		for i := range lasting {
			lasting[i] = r.Uint64() << (seed % 3 * 8) // with low bits of 0, they share one long chain
			s.add(lasting[i])
		}
		var passing []uint64
		churn := func() {
			for want := r.IntN(1 << r.IntN(11)); len(passing) != want; {
				if last := len(passing) - 1; last >= want {
					s.delete(passing[last])
					passing = passing[:last]
				} else {
					passing = append(passing, r.Uint64())
					s.add(passing[last+1])
				}
			}
		}
		seen := make(map[uint64]int)
		churn()
		for c := (cursor[uint64, int]{shard: &s.shard}); c.next(); churn() {
			for _, slot := range c.found {
				seen[slot.id.key]++
				require.Equal(t, 1, seen[slot.id.key], "seed %d: a key was listed twice", seed)
			}
			if s.old != nil {
				resizedMeanwhile++
			}
		}
		for _, key := range lasting {
			require.Contains(t, seen, key, "seed %d", seed)
		}
	}
	assert.Greater(t, resizedMeanwhile, 10, "too few steps were taken during a resize")
}
