package rwlock

import (
	"math/bits"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
)

// census counts readers in shards, each on its own cache line. A reader may leave
// by another shard than it came in by, so only the sum has meaning.
type census struct {
	shards []shard
	shift  uint32 // takes a 32-bit hash to an index
}

type shard struct {
	readers atomic.QuietUint64
	_       cpu.CacheLinePad
}

const minusOne = 1<<64 - 1

func newCensus() *census {
	indexBits := bits.Len(uint(backoff.Shards() - 1))
	return &census{shards: make([]shard, 1<<indexBits), shift: uint32(32 - indexBits)}
}

// mine returns the counter that the calling goroutine tends to use.
func (c *census) mine() *atomic.QuietUint64 {
	return &c.shards[atomic.StackHash()>>(c.shift%32)].readers
}

// empty reports whether no reader holds the lock. It needs new readers to be shut
// out. Then every holder's increment is already in place, and a reader that is
// turned away takes its own back from the same shard, so although the sum is no
// snapshot it is never too low.
func (c *census) empty() bool {
	sum := c.sum()
	if sum < 0 {
		c.shards[0].readers.Add(uint64(-sum)) // forget stray RUnlocks
	}
	return sum <= 0
}

// sum is exact only while no reader comes or goes.
func (c *census) sum() (readers int64) {
	for i := range c.shards {
		readers += int64(c.shards[i].readers.Load())
	}
	return readers
}
