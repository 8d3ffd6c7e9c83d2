package rwlock

import (
	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
)

// readerCount counts the readers of a Sharded in many shards, each on its own cache line. A reader
// may subtract itself from a different shard than the one that it added to, so only the sum has
// meaning.
type readerCount struct {
	shards []shard
	shift  uint32 // shifting a 32-bit hash right by this much gives an index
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

// mine returns a shard for the calling goroutine. It is usually the same one each time.
//
//go:norace
func (c *readerCount) mine() *atomic.Uint64 {
	return &c.shards[machine.StackHash()>>(c.shift%32)].readers
}

// sum adds the shards up. It reads them one after another, so the result is not the count at any
// one instant. But while new readers are shut out it is never too low: every holder has already
// added itself, and a refused reader subtracts itself from the shard that it added to.
//
//go:norace
func (c *readerCount) sum() (readers int64) {
	for i := range c.shards {
		readers += int64(c.shards[i].readers.Load())
	}
	return readers
}

// drained reports whether no reader holds the lock. Only the writer calls it, while new readers
// are shut out. A sum below zero comes from stray calls of RUnlock, and drained corrects it.
func (c *readerCount) drained() bool {
	sum := c.sum()
	if sum < 0 {
		c.mine().Add(uint64(-sum))
	}
	return sum <= 0
}
