package backoff

import (
	"math/bits"

	"github.com/proberen/proberen/internal/sys/machine"
)

// ShardBits returns the base-2 logarithm of the number of shards that a counter or a table
// should have. There are several for each processor, so that two running goroutines seldom use
// the same one. An upper limit bounds the memory, and the cost of visiting them all.
func ShardBits() uint {
	const perProcessor = 8
	shards := min(max(perProcessor*machine.MeasureParallelism(), fewestShards), mostShards)
	return uint(bits.Len(uint(shards - 1)))
}
