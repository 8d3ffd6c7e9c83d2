package rwlock

import (
	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
)

// readerCount counts readers in shards, each on its own cache line. A reader may leave
// by another shard than it came in by, so only the sum has meaning.
type readerCount struct {
	shards []shard
	shift  uint32 // takes a 32-bit hash to an index
}

type shard struct {
	readers atomic.Uint64
	_       cpu.CacheLinePad
}

const minusOne = 1<<64 - 1

func newReaderCount() *readerCount {
	indexBits := backoff.ShardBits()
	return &readerCount{shards: make([]shard, 1<<indexBits), shift: uint32(32 - indexBits)}
}

// mine returns the shard that the calling goroutine tends to use.
//
//go:norace
func (c *readerCount) mine() *atomic.Uint64 {
	return &c.shards[machine.StackHash()>>(c.shift%32)].readers
}

// sum adds the shards up. While new readers are shut out, every holder's increment is
// already in place, and a reader that is turned away takes its own back from the same
// shard. So although the sum is no snapshot, it is then never too low.
//
//go:norace
func (c *readerCount) sum() (readers int64) {
	for i := range c.shards {
		readers += int64(c.shards[i].readers.Load())
	}
	return readers
}

// drained reports, to the writer, whether no reader holds the lock. It forgets stray RUnlocks.
func (c *readerCount) drained() bool {
	sum := c.sum()
	if sum < 0 {
		c.mine().Add(uint64(-sum))
	}
	return sum <= 0
}
