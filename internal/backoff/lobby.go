package backoff

import "github.com/proberen/proberen/internal/atomic"

// Lobby paces an arrival that has not yet joined a first-come, first-served
// queue, to keep the queue from becoming a convoy.
//
// In a convoy every release goes to a sleeper, so the releaser's next request
// finds nothing free and sleeps in turn: each use costs a context switch, and
// the queue never drains. An arrival that stays out for a moment breaks that
// cycle.
//
// One that yields falls behind every busy goroutine of the program, which can take
// many time slices. So it must not be one that the woken goroutine goes on to wait for.
type Lobby struct {
	// Luck, if set, spares the arrival a spin that is likely to be in vain.
	Luck *Luck

	contend Contend
	yields  uint32
	misses  uint32 // Luck's count should this arrival miss too, or 0 before its first spin
}

// Luck counts the arrivals in a row that did not get in by spinning. It is for a
// semaphore, whose arrival may be waiting for a goroutine that it has just started or
// woken: a spin only keeps that one from the processor. It is a hint, so an update may be
// lost. The zero value counts none.
type Luck struct{ misses atomic.Uint32 }

// Stay waits a moment and reports true, or reports false when it is time to
// queue. waking says that a goroutine was granted its request and has yet to
// run; queued, that others are waiting.
func (l *Lobby) Stay(waking, queued bool) bool {
	switch {
	case waking:
		// The woken goroutine is likely in this processor's own run queue,
		// where spinning would only keep it waiting.
		if l.yields == lobbyYields {
			return false
		}
		l.yields++
		atomic.Yield()
		return true
	case queued:
		return false
	case l.Luck == nil:
		return l.contend.Spin()
	default:
		return l.spinIfLucky()
	}
}

func (l *Lobby) spinIfLucky() bool {
	if l.misses == 0 {
		// An arrival that gets in does not come back to say so, so assume that it will.
		if l.misses = l.Luck.misses.Load() + 1; l.misses > 1 {
			atomic.StoreRelease(&l.Luck.misses, 0)
		}
	}
	if (l.misses <= freeMisses || l.misses%probeEvery == 0) && l.contend.Spin() {
		return true
	}
	atomic.StoreRelease(&l.Luck.misses, l.misses)
	return false
}
