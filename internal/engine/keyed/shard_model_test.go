//go:build model

package keyed

import (
	"testing"

	"github.com/proberen/proberen/internal/verify/model"
)

// Two goroutines find a resize due, and the first has unlocked the shard to allocate its buckets.
// The shard is large enough that neither resize would end in one step.
func TestTwoResizesNeverOverlap(t *testing.T) {
	const full = 4 * bucketsPerStep
	model.Check(t, 2, func() {
		s := newTestShard()
		for key := range uint64(full) {
			s.add(key)
		}
		model.Assert(len(s.buckets) == full && s.old == nil, "the next key should start a resize")
		model.Go("A", func() { s.add(full) })
		s.add(full + 1)
		model.Join()
		for key := range uint64(full + 2) {
			model.Assert(!s.add(key), "a key was lost")
		}
	})
}
