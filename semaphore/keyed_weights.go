package semaphore

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/keyed"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
)

// keySettings is what all the keys of a [Keyed] share: the size, with closedBit added after Close.
type keySettings struct{ word atomic.Uint64 }

const closedBit = 1 << 63

func (s *keySettings) setSize(size int64) { s.update(closedBit, uint64(size)) }
func (s *keySettings) close()             { s.update(closedBit-1, closedBit) }

// update clears all bits but those of keep, and then sets those of set.
func (s *keySettings) update(keep, set uint64) {
	for {
		if old := s.word.Load(); s.word.CompareAndSwap(old, old&keep|set) {
			return
		}
	}
}

// keyWeights adapts a Weighted to keyed.Value, which documents the methods. They use the Weighted's
// private methods, because the table calls the hooks itself.
//
// Resize and Close first change the shared settings, and then apply them to each key that has an
// entry, which wakes its waiters. That misses the spare entries, and the keys that are added behind
// the scan. So every call that acquires or reads the Weighted first applies the settings too, if
// they have changed. A call cannot miss both: it has its entry in the table before it reads the
// settings, so if it read the old ones, the scan starts later and finds it.
type keyWeights struct {
	weighted Weighted
	settings *keySettings  // never changes
	applied  atomic.Uint64 // the settings that weighted has; written under its queue lock
}

//go:norace
func (w *keyWeights) init(settings *keySettings, r rules) {
	word := settings.word.Load() &^ closedBit // catchUp will close it if need be
	w.weighted.init(int64(word), r)
	w.settings = settings
	w.applied.Store(word)
}

//go:norace
func (w *keyWeights) upToDate() bool { return w.applied.Load() == w.settings.word.Load() }

// catchUp applies the shared settings if they have changed.
func (w *keyWeights) catchUp() {
	if !w.upToDate() {
		w.applySettings()
	}
}

// applySettings resizes or closes the Weighted to match the shared settings. It reads them under
// the queue lock, so that a slow caller cannot bring back older ones.
//
// Resize calls it even on a key that looks up to date. Another goroutine may be in here with the
// size of an overlapping Resize, and have yet to record that in applied.
//
//go:norace
func (w *keyWeights) applySettings() {
	s := &w.weighted
	hook.Blame(s)
	var woken wakeups
	s.lockQueue()
	word := w.settings.word.Load()
	w.applied.Store(word)
	if word&closedBit != 0 {
		s.slow.close(&woken)
	}
	s.slow.resize(int64(word&^closedBit), &s.rules, &woken)
	s.admitAndUnlock(&woken)
}

func (w *keyWeights) stats() Stats {
	w.catchUp()
	return w.weighted.stats()
}

func (*keyWeights) Package() string { return "semaphore" }

func (w *keyWeights) Acquire(ctx context.Context, h keyed.Hold) error {
	w.catchUp()
	return w.weighted.acquire(ctx, h.Weight)
}

func (w *keyWeights) TryAcquire(h keyed.Hold) bool {
	w.catchUp()
	return w.weighted.tryAcquire(h.Weight)
}

func (w *keyWeights) Release(h keyed.Hold) backoff.HandOff { return w.weighted.release(h.Weight) }

func (w *keyWeights) Take(h keyed.Hold) bool {
	return w.upToDate() && w.weighted.take(w.weighted.state.Load(), h.Weight)
}

func (w *keyWeights) Give(h keyed.Hold) bool { return w.weighted.give(h.Weight) }

// Idle only asks whether any weight is held. A waiter would count as an acquirer of the entry.
func (w *keyWeights) Idle() bool {
	_, held := unpack(w.weighted.state.Load())
	return held == 0
}
