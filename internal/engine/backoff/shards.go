package backoff

import (
	"math/bits"

	"github.com/proberen/proberen/internal/sys/machine"
)

// ShardBits returns the logarithm of over how many cache lines to spread a counter or a
// table, so that two running goroutines seldom meet. The cap bounds the memory, and the cost
// of adding them up.
func ShardBits() uint {
	const perProcessor = 8
	shards := min(max(perProcessor*machine.MeasureParallelism(), fewestShards), mostShards)
	return uint(bits.Len(uint(shards - 1)))
}
